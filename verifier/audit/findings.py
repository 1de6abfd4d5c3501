"""What an audit is asked, and the records that it returns. They hold plain data only."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from verifier.audit.plays import Floats, Ints, with_name
from verifier.audit.read import DataReading, Hints
from verifier.model.numbers import Number
from verifier.model.request import Options, Source
from verifier.model.results import Counterexample, IndexReport, Result, Verdict

MEMORY_LIMIT = 2000


@dataclass(frozen=True, kw_only=True)
class Request:
    source: Source
    data: tuple[str, ...]
    """Files, folders and patterns, or addresses for Spark."""
    axioms: tuple[str, ...]
    if_money: tuple[str, ...] = ()
    """Further axioms, for a formula that turns out to return money."""
    hints: Hints = field(default_factory=Hints)
    axiom_files: tuple[Path, ...] = ()
    against: Source | None = None
    options: Options = field(default_factory=Options)
    fraud_streams: int | None = None
    memory_limit: int = MEMORY_LIMIT
    """In MB."""
    spark: bool = False
    master: str | None = None


@dataclass(frozen=True)
class Planned:
    """The axioms that will be checked, now that the formula is loaded."""

    axioms: tuple[str, ...]


@dataclass(frozen=True)
class StepStarted:
    step: str


@dataclass(frozen=True)
class Advanced:
    """How far the database is with its present statement."""

    percent: float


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
    """In subscriptions."""
    group_size: int = 0
    """How many users are short. Of a very large group, `users` has only the first."""
    exhaustive: bool = False
    """Every instance on the data was covered, not a sample of them."""
    frauds: tuple[Fraud, ...] = ()
    """The best that was found for each number of streams, if it beats those with fewer."""
    in_a_month: Fraud | None = None
    """The best of those that one account can play in a month."""


def unknown(axiom: str, statement: str, reason: str) -> Finding:
    return Finding(
        result=Result(
            axiom=axiom,
            statement=statement,
            verdict=Verdict.UNKNOWN,
            scope="nothing was checked",
            method="none",
            reason=reason,
        )
    )


@dataclass(frozen=True, kw_only=True)
class Artists:
    ids: list[str]
    streams: Ints
    listeners: Ints
    names: Mapping[str, str] = field(default_factory=dict)
    """By id, where the data has both."""

    def shown(self, artist: str) -> str:
        return with_name(artist, self.names)


@dataclass(frozen=True, kw_only=True)
class Evaluated:
    """One formula on the data."""

    report: IndexReport
    """With no results."""
    sparse: bool = False
    """No dense matrix was built."""
    engine: str | None = None
    """The database that computed the rewards, if one did."""
    exact: bool = False
    rewards: Floats | None = None
    """In subscriptions. None if the formula gives no index on the data."""


@dataclass(frozen=True, kw_only=True)
class Audit:
    reading: DataReading
    artists: Artists
    payout: Evaluated
    findings: Mapping[str, Finding]
    against: Evaluated | None = None
