"""Z3 at a fixed shape, and the all-sizes prover."""
