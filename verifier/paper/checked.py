"""The record of one statement that was checked on a stated scope."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Checked:
    statement: str
    holds: bool | None
    """None if it was not decided."""
    scope: str
    method: str
    witness: str | None = None
    """Where it fails, or why it was not decided."""
