"""Proofs for every number of artists and users."""
