"""What an audit is asked, and the records that it returns. They hold plain data only."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

from verifier.audit.plays import Floats, Ints
from verifier.audit.read import Hints, Reading
from verifier.model.numbers import Number
from verifier.model.request import Source
from verifier.model.results import Counterexample, IndexReport, Result

MEMORY_LIMIT = 2000


@dataclass(frozen=True, kw_only=True)
class Request:
    source: Source
    data: Path
    axioms: tuple[str, ...]
    hints: Hints = field(default_factory=Hints)
    axiom_files: tuple[Path, ...] = ()
    against: Source | None = None
    tolerance: Fraction = Fraction(0)
    fraud_streams: int | None = None
    memory_limit: int = MEMORY_LIMIT
    """In MB, for a formula that needs the dense matrix."""


@dataclass(frozen=True, kw_only=True)
class Fraud:
    """One user who plays nothing but one artist, so many times."""

    user: str
    artist: str
    streams: int
    gain: Number


@dataclass(frozen=True, kw_only=True)
class Finding:
    """One axiom on the data."""

    result: Result
    example: Counterexample | None = None
    """It has a matrix only if it is about a small extract. Its rows and columns are named below."""
    users: tuple[str, ...] = ()
    artists: tuple[str, ...] = ()
    shortfall: Number | None = None
    exhaustive: bool = False
    """Every instance on the data was covered, not a sample of them."""
    frauds: tuple[Fraud, ...] = ()
    """The best that was found for each number of streams, if it beats those with fewer."""


@dataclass(frozen=True, kw_only=True)
class Artists:
    ids: list[str]
    streams: Ints
    listeners: Ints


@dataclass(frozen=True, kw_only=True)
class Payout:
    """One formula on the data."""

    report: IndexReport
    """With no results."""
    sparse: bool = False
    exact: bool = False
    rewards: Floats | None = None
    """None if the formula gives no index on the data."""


@dataclass(frozen=True, kw_only=True)
class Audit:
    reading: Reading
    artists: Artists
    payout: Payout
    findings: Mapping[str, Finding]
    against: Payout | None = None
