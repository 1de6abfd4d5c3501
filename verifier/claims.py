"""Rules for claims problems, in exact fractions. These four names are public."""

from verifier.model.claims import (
    constrained_equal_awards,
    proportional,
    two_stage,
    weighted_proportional,
)

__all__ = ["constrained_equal_awards", "proportional", "two_stage", "weighted_proportional"]
