"""The paper's statements about its indices, each beside the engines' verdict."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from verifier.axioms.registry import GROUPS
from verifier.model.results import IndexReport, Result, Verdict
from verifier.paper.statements import INDICES, THEOREMS, Statement, meets, statements

Subject = tuple[str, str | None]
"""An index, and the name of its domain."""
Reports = Mapping[Subject, IndexReport]


@dataclass(frozen=True)
class Compared:
    statement: Statement
    result: Result

    @property
    def agrees(self) -> bool | None:
        """None if it is open. Only a proof contradicts a claim that an axiom fails."""
        verdict = self.result.verdict
        if verdict is Verdict.VIOLATED:
            return not self.statement.holds
        if self.statement.holds:
            return None if verdict is Verdict.UNKNOWN else True
        return False if verdict is Verdict.PROVED else None


def wanted() -> list[tuple[Subject, str]]:
    """Every verdict that the table, the statements and the spare examples need."""
    spares = [s for t in THEOREMS for e in t.examples if e.spare for s in meets(t, e.spare)]
    return [
        *(((s.index, s.domain), s.axiom) for s in (*statements(), *spares)),
        *(((index, None), axiom) for index in INDICES for axiom in GROUPS["paper"]),
    ]


def compare(said: Iterable[Statement], reports: Reports) -> list[Compared]:
    return [Compared(s, reports[s.index, s.domain][s.axiom]) for s in said]
