"""Making a counterexample the smallest, or the worst."""
