"""Reading listening data as people save it. Where a file is ambiguous, the reader refuses it.

`reading.read` does it. This module holds only records, so that it loads no database.
"""

from dataclasses import dataclass

from verifier.audit.read.grid import Hints

__all__ = ["Hints", "Reading"]


@dataclass(frozen=True, kw_only=True)
class DataReading:
    """How the data was read, and what was in it."""

    file: str
    format: str
    layout: str
    users: int
    artists: int
    pairs: int
    """Pairs of a user and an artist with at least one stream."""
    streams: int
    users_set_aside: int
    rows_set_aside: int = 0
    """Of an event log, for having no artist or no user."""
    notes: tuple[str, ...]
