"""Loading a formula, and the four ways of running it."""
