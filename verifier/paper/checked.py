"""The record of one statement that was checked on a stated scope."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from verifier.model.problem import Problem
from verifier.model.results import Result

Illustration = tuple[Problem, Mapping[str, Sequence[Fraction]]]
"""A problem, and values for its artists under some titles."""


@dataclass(frozen=True, kw_only=True)
class Checked:
    statement: str
    holds: bool | None
    """None if it was not decided."""
    scope: str
    method: str
    witness: str | None = None
    """Where it fails, or why it was not decided."""
    illustrations: tuple[Illustration, ...] = ()
    proof: Result | None = None
    """With its steps, if it is proved for all sizes."""
