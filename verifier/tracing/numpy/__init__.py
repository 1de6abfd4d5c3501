"""Stand-ins for numpy's arrays and functions."""
