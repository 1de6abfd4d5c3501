"""The order of work, and the wording of verdicts."""
