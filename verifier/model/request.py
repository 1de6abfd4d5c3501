"""What is to be checked, and within which limits."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any

from verifier.model.problem import Shape


@dataclass(frozen=True, kw_only=True)
class Source:
    """Where a formula is, and how to call it."""

    name: str
    """What reports call it."""
    target: Path | Callable[..., Any]
    function: str | None = None
    """The function in the file, if not `index` or the only public one."""
    parameters: Mapping[str, Any] = field(default_factory=dict)
    users_by_artists: bool = False
    domain: str | Callable[..., Any] | None = None
    """A named domain or a predicate. It applies on top of the file's own `domain`."""


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Which problems the search may use. None leaves the choice to the engines."""

    max_artists: int | None = None
    max_users: int | None = None
    max_streams: int | None = None
    """In total, over all of a counterexample's matrices."""
    step: int = 1
    """Every count is a multiple of this."""

    def fits(self, shape: Shape) -> bool:
        artists, users = shape
        return artists <= (self.max_artists or artists) and users <= (self.max_users or users)

    def __str__(self) -> str:
        bounds = {"artists": self.max_artists, "users": self.max_users, "streams": self.max_streams}
        words = [
            f"{most:,} {noun[: -1 if most == 1 else None]}" for noun, most in bounds.items() if most
        ]
        parts = [f"at most {', '.join(words)}"] * bool(words)
        return ", ".join(parts + [f"counts in steps of {self.step}"] * (self.step > 1))


@dataclass(frozen=True, kw_only=True)
class Options:
    tolerance: Fraction = Fraction(0)
    limits: Limits = Limits()
    worst: bool = False
    """Find the largest violation within the limits, not the smallest."""
    keep_goals: bool = False
    """Return each proof's Z3 goals as SMT-LIB."""
