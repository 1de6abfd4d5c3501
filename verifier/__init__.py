"""Proofs and smallest counterexamples for the axioms of streaming payout formulas."""
