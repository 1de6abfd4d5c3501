"""Is a verdict wrong?"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, islice

from campaign.oracle import search
from campaign.oracle.aim import Aim
from campaign.oracle.axioms import roles
from campaign.oracle.index import Formula
from campaign.oracle.problems import Instance, is_problem, shape

_PER_SHAPE = 60
_AIMED_ROUNDS = 240
_VISIBLE = 1e-9
_SAME_SHAPE = 1500
_REPLAYED_ROLES = 2**15


@dataclass(frozen=True, kw_only=True)
class Answer:
    """What the product said about one axiom."""

    axiom: str
    verdict: str
    bound: tuple[int, int] | None = None
    counterexample: Instance | None = None
    minimal: bool = False
    rounding: bool = False
    """The product warns that the counterexample may be due to rounding."""
    markets: tuple[tuple[int, ...], ...] = ()
    """The sets of users that a counterexample evaluates: too many to guess on a large problem."""


@dataclass(frozen=True)
class Ruling:
    refuted: bool
    """Whether the oracle, unaided, found the axiom to fail."""
    fault: str | None = None
    witness: Instance | None = None


def judge(formula: Formula, aims: Sequence[Aim], answer: Answer) -> Ruling:
    name = answer.axiom

    def trials() -> chain[search.Trial]:
        return chain(search.small(name, _PER_SHAPE), search.aimed(name, aims, _AIMED_ROUNDS))

    found = search.first_failure(name, formula, trials())
    refuted = found is not None
    if answer.verdict == "proved" and found:
        return Ruling(refuted, "false proof", found)
    if answer.verdict == "bounded" and found:
        artists, users = answer.bound or shape(found.streams)
        found = search.first_failure(
            name,
            formula,
            trials(),
            within=lambda other: len(other.streams) <= artists and len(other.streams[0]) <= users,
        )
        if found:
            return Ruling(refuted, "false bound", found)
    if answer.verdict == "violated":
        given = answer.counterexample
        if given is None or not _replays(formula, answer, given):
            return Ruling(refuted, "does not replay", given)
        if answer.minimal:
            rivals = chain(
                search.neighbours(name, given),
                search.by_total(name, *shape(given.streams), _SAME_SHAPE),
                trials(),
            )
            size = given.size
            # A rival must fail on floats by more than rounding, or the product could not show it.
            margin = 1e-11 if formula.rational else 1e-6
            found = search.first_failure(
                name, formula, rivals, within=lambda other: other.size < size, margin=margin
            )
            if found:
                return Ruling(refuted, "not minimal", found)
    return Ruling(refuted, witness=found)


def _replays(formula: Formula, answer: Answer, given: Instance) -> bool:
    t, u = given
    if not is_problem(t) or (u and not is_problem(u)):
        return False
    everyone = set(range(len(t[0])))
    hinted = [m for m in answer.markets if answer.axiom == "additivity" and set(m) < everyone]
    tried = chain(hinted, islice(roles(answer.axiom, t, u), _REPLAYED_ROLES))
    margin = 0.0
    if answer.rounding:
        formula, margin = Formula(formula.floats, formula.floats), _VISIBLE
    return any(
        search.fails(answer.axiom, formula, (given, [role]), margin=margin) for role in tried
    )
