"""A few indices, and a search for a counterexample that shares no code with the prover.

The definition itself is run, in exact arithmetic, on small and on large problems.
"""

import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from random import Random
from typing import Any

import numpy as np

from verifier import Claim, Fact
from verifier.axioms.case import Case, DoesNotApply, Kind
from verifier.model.problem import Problem, Value

Index = Callable[[Any, Any], Any]
"""From counts and labels to scores. It must work on arrays of fractions too."""
_HOLDS = {
    "==": operator.eq, "<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt,
}  # fmt: skip


def pro_rata(t: Any, users: Any) -> Any:
    return t.sum(axis=1)


def user_centric(t: Any, users: Any) -> Any:
    return (t / t.sum(axis=0)).sum(axis=1)


def equal_parts(t: Any, users: Any) -> Any:
    return user_centric(np.minimum(t, t * 0 + 1), users)


def by_label(t: Any, users: Any) -> Any:
    return (t * (users + 1)).sum(axis=1)


def against_the_favourite(t: Any, users: Any) -> Any:
    return (t / t.max(axis=0)).sum(axis=1)


def beyond_two(t: Any, users: Any) -> Any:
    """It gives no index where no count is above 2."""
    return np.maximum(t - 2, t * 0).sum(axis=1)


def with_a_base(t: Any, users: Any) -> Any:
    return t.sum(axis=1) + t.shape[0]


INDICES: tuple[Index, ...] = (
    pro_rata, user_centric, equal_parts, by_label, against_the_favourite, beyond_two, with_a_base,
)  # fmt: skip


class RandomCase(Case):
    def __init__(self, index: Index, rng: Random, top: int) -> None:
        self._index, self._rng, self._top = index, rng, top
        self._scores: dict[Problem, list[Fraction]] = {}

    def _pick(self, kind: Kind, size: int) -> int:
        return self._rng.randrange(size)

    def _subset(self, kind: Kind, size: int) -> tuple[int, ...]:
        return tuple(sorted(self._rng.sample(range(size), self._rng.randint(1, size))))

    def count(self, low: Value, high: Value) -> Value:
        self.assume(low <= high)
        return self._rng.randint(low, high)

    def streams(self) -> Value:
        return self._rng.randint(0, self._top) * (self._rng.random() < 0.6)

    def ratio(self, these: Sequence[Value], those: Sequence[Value]) -> Value:
        factor = Fraction(sum(these), sum(those) or 1)
        self.assume(all(x == factor * y for x, y in zip(these, those, strict=True)))
        return factor

    def assume(self, premise: Value) -> None:
        if not premise:
            raise DoesNotApply

    def _require_problem(self, t: Problem) -> None:
        self.assume(t.streams and t.labels and min(map(min, t.streams)) >= 0)
        self.assume(all(map(any, zip(*t.streams, strict=True))))

    def _computed(self, t: Problem) -> list[Fraction]:
        self._require_problem(t)
        if t not in self._scores:
            counts = np.array([list(map(Fraction, row)) for row in t.streams], object)
            self._scores[t] = list(self._index(counts, np.array(t.labels, object)))
        return self._scores[t]

    def defined(self, t: Problem, formula: int = 0) -> Value:
        return any(self._computed(t))

    def index(self, t: Problem, formula: int = 0) -> Sequence[Value]:
        self.assume(self.defined(t))
        return self._computed(t)

    def rewards(self, t: Problem, formula: int = 0) -> Sequence[Value]:
        price = len(t.labels) / sum(self.index(t))
        return [price * score for score in self.index(t)]


def _holds(claim: Claim | Fact) -> bool:
    if isinstance(claim, Fact):
        return bool(claim.holds)
    if isinstance(claim.left, list):
        pairs = zip(claim.left, claim.right, strict=True)
        return all(_HOLDS[claim.relation](*pair) for pair in pairs)
    return bool(_HOLDS[claim.relation](claim.left, claim.right))


def counterexample(definition: Callable[..., Any], index: Index, tries: int) -> Problem | None:
    """A problem on which some instance fails. Every fourth one tried is large."""
    rng = Random(0)
    for attempt in range(tries):
        sizes = (5, 8) if attempt % 4 == 3 else (1, 3)
        artists, users, top = rng.randint(*sizes), rng.randint(*sizes), rng.choice((1, 2, 5, 90))
        zeros = rng.choice((0, 0.4, 0.7))
        rows = [
            [rng.randint(1, top) * (rng.random() >= zeros) for _ in range(users)]
            for _ in range(artists)
        ]
        for j in (j for j in range(users) if not any(row[j] for row in rows)):
            rng.choice(rows)[j] = 1
        t = Problem.of(rows)
        try:
            if not _holds(definition(t, RandomCase(index, rng, top))):
                return t
        except DoesNotApply:
            continue
    return None
