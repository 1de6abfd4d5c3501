"""The axioms on the data."""
