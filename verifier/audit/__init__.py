"""Auditing a formula on one set of real listening data."""
