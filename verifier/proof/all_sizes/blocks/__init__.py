"""Proving an axiom from its own definition, on a platform that its choices cut into blocks."""
