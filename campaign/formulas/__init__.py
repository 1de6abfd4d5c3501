"""Random formulas, each as a user's file and as an exact evaluator."""
