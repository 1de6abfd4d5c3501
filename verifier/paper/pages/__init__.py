"""Findings as blocks and as JSON: one module for each report."""
