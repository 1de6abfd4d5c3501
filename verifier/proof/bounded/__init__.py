"""Proofs for every count at one shape."""
