"""The term, which is what a formula computes: its check, its evaluation and its notation."""
