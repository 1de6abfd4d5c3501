"""Loading a user's code, and calling it in its own form."""
