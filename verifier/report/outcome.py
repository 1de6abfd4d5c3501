"""What the gate decided about a run: the input of every format."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from verifier.model.request import Source
from verifier.model.results import IndexReport, Result, Verdict


class Status(StrEnum):
    """What one verdict means for the exit code."""

    PASSED = "passed"
    FAILED = "failed"
    INCONCLUSIVE = "inconclusive"
    KNOWN = "known"
    """It would not pass, but it is no worse than in the baseline."""
    OPTIONAL = "optional"


@dataclass(frozen=True, kw_only=True)
class Ruling:
    status: Status
    why: str = ""
    """For anything but a pass, one clause."""
    before: Verdict | None = None
    """The verdict in the baseline."""
    regression: str | None = None
    improvement: str | None = None


@dataclass(frozen=True, kw_only=True)
class Judged:
    """One formula's results, with a ruling for each."""

    report: IndexReport
    rulings: Mapping[str, Ruling] = field(default_factory=dict)
    evidence: Verdict = Verdict.TESTED
    sources: tuple[Source, ...] = ()
    """How the formula was called. A comparison has two."""

    def pairs(self) -> list[tuple[Result, Ruling]]:
        return [(result, self.rulings[result.axiom]) for result in self.report.results]


@dataclass(frozen=True, kw_only=True)
class Outcome:
    formulas: tuple[Judged, ...]
    comparison: Judged | None = None
    """Whether two formulas pay the same. If it is there, it alone is required."""
    policy: str | None = None
    baseline: str | None = None
    notes: tuple[str, ...] = ()

    @property
    def everything(self) -> tuple[Judged, ...]:
        return (*self.formulas, *([self.comparison] if self.comparison else []))

    @property
    def errors(self) -> list[str]:
        return list(dict.fromkeys(j.report.error for j in self.everything if j.report.error))

    def having(self, status: Status) -> list[tuple[Judged, Result, Ruling]]:
        return [
            (j, *pair) for j in self.everything for pair in j.pairs() if pair[1].status is status
        ]

    @property
    def exit_code(self) -> int:
        if self.errors:
            return 2
        if self.having(Status.FAILED):
            return 1
        return 3 if self.having(Status.INCONCLUSIVE) else 0
