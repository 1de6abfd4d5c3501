"""Deciding an axiom for every value of some parameters."""
