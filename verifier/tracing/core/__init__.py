"""What every front end shares: one number of a run, and the paths through its branches."""
