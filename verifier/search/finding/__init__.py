"""The ways to look for a counterexample."""
