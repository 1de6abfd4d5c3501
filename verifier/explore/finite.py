"""A finite set of problems, and the variables that stand for an index on it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, product

import numpy as np

from verifier.explore.clauses import Clause, holds
from verifier.formula.domains import DOMAINS
from verifier.model.errors import VerifyError
from verifier.model.problem import Problem
from verifier.model.rewards import SCORES
from verifier.report.document import count

MOST_PROBLEMS = 25_000


@dataclass(frozen=True, kw_only=True)
class Bounds:
    """Every problem on a non-empty set of the labelled users, within these bounds."""

    artists: tuple[int, int] = (2, 2)
    """The fewest and the most."""
    users: int = 3
    max_count: int = 2
    max_streams: int | None = None
    """In one problem, in total."""
    restriction: str | None = None
    """The name of a domain."""

    def __post_init__(self) -> None:
        fewest, most = self.artists
        sizes = ((self.max_count + 1) ** (n * self.users) - 1 for n in range(fewest, most + 1))
        # The first test keeps the powers in the second small.
        if most * self.users > MOST_PROBLEMS.bit_length() or sum(sizes) > MOST_PROBLEMS:
            raise VerifyError(
                f"{self._shape} make more than {MOST_PROBLEMS:,} problems. Lower one of the three."
            )

    @property
    def _shape(self) -> str:
        fewest, most = self.artists
        return (
            f"{f'{fewest} to ' * (fewest < most)}{count(most, 'artist')}, "
            f"{count(self.users, 'labelled user')} and counts up to {self.max_count}"
        )

    def __str__(self) -> str:
        limits = [f"at most {count(self.max_streams, 'stream')} in all"] if self.max_streams else []
        limits += [str(DOMAINS[self.restriction].__doc__)] if self.restriction else []
        return f"{self._shape} ({'; '.join(limits)})" if limits else self._shape


class FiniteDomain:
    """The problems, smallest first. Each artist in each has a score and a reward variable."""

    def __init__(self, bounds: Bounds) -> None:
        self.bounds = bounds
        found = []
        for artists in range(bounds.artists[0], bounds.artists[1] + 1):
            profiles = [p for p in product(range(bounds.max_count + 1), repeat=artists) if any(p)]
            for users in range(1, bounds.users + 1):
                for labels in combinations(range(bounds.users), users):
                    for columns in product(profiles[::-1], repeat=users):
                        found.append(Problem(tuple(zip(*columns, strict=True)), labels))
        found.sort(key=lambda t: (len(t.artists) * len(t.users), len(t.users), t.total))
        if bounds.max_streams:
            found = [t for t in found if t.total <= bounds.max_streams]
        if bounds.restriction:
            found = [t for t in found if DOMAINS[bounds.restriction](np.array(t.streams, float))]
        self.problems = found
        self.positions = range(len(self.problems))
        self._positions = {t: p for p, t in enumerate(self.problems)}
        self.owner: list[int] = []
        """For each variable, the position of its problem."""
        self.scores: list[range] = []
        self.rewards: list[range] = []
        for p, t in enumerate(self.problems):
            start = len(self.owner)
            self.owner += [p] * (2 * len(t.artists))
            self.scores.append(range(start, len(self.owner), 2))
            self.rewards.append(range(start + 1, len(self.owner), 2))

    def position(self, t: Problem) -> int | None:
        """None outside the domain. As in the paper, the order of labelled users means nothing."""
        found = self._positions.get(t)
        if found is None and list(t.labels) != sorted(t.labels):
            return self._positions.get(t.only(sorted(t.users, key=t.labels.__getitem__)))
        return found

    def users(self, position: int) -> int:
        return len(self.problems[position].labels)

    def table(self, scores: Callable[[Problem], Sequence[Fraction]]) -> "FiniteIndex":
        return FiniteIndex(self, lambda position: scores(self.problems[position]))

    def __str__(self) -> str:
        return f"{count(len(self.problems), 'problem')} with {self.bounds}"


class FiniteIndex:
    """An index on a finite domain: the value of each variable.

    A problem is scored when it is first read, so an index that fails early costs little.
    """

    def __init__(self, domain: FiniteDomain, scores: Callable[[int], Sequence[Fraction]]) -> None:
        self._domain, self._scores = domain, scores
        self._values: dict[int, Fraction] = {}

    def __getitem__(self, variable: int) -> Fraction:
        if variable not in self._values:
            domain, p = self._domain, self._domain.owner[variable]
            scores = self._scores(p)
            rewards = SCORES.rewards(scores, domain.users(p))
            self._values.update(zip(domain.scores[p], scores, strict=True))
            self._values.update(zip(domain.rewards[p], rewards, strict=True))
        return self._values[variable]

    def satisfies(self, clauses: Iterable[Clause]) -> bool:
        return all(any(holds(one, self.__getitem__) for one in options) for options in clauses)

    def scores(self, position: int) -> tuple[Fraction, ...]:
        return tuple(self[variable] for variable in self._domain.scores[position])

    def rewards(self, position: int) -> tuple[Fraction, ...]:
        return tuple(self[variable] for variable in self._domain.rewards[position])


def is_reward(variable: int) -> bool:
    return variable % 2 == 1
