"""Tracing a violation to the parts of the user's code that cause it."""
