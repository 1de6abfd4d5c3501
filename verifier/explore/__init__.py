"""The index as an unknown: one variable for each problem and artist of a finite domain."""
