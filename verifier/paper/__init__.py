"""Recomputing the paper, and asking what a set of axioms leaves of an unknown index."""
