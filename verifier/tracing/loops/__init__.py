"""Loops over all artists or users, run once on a generic member, and what they fill."""
