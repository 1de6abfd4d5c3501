"""Random axioms for the all-sizes prover, and a brute force that judges its proofs."""
