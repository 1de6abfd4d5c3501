"""Deciding conditions on terms: the normal form, the laws, and Z3."""
