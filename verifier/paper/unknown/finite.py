"""A finite set of problems, and the variables that stand for an index on it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, product

from verifier.model.errors import VerifyError
from verifier.model.problem import Problem

MOST_PROBLEMS = 25_000

Table = Sequence[tuple[Fraction, ...]]
"""An index on a finite domain: the artists' scores in each of its problems."""


@dataclass(frozen=True, kw_only=True)
class Bounds:
    """Every problem on a non-empty set of the labelled users, within these bounds."""

    artists: tuple[int, int] = (2, 2)
    """The fewest and the most."""
    users: int = 3
    max_count: int = 2
    restriction: str | None = None
    """The name of a domain."""

    def __post_init__(self) -> None:
        fewest, most = self.artists
        if not 1 <= fewest <= most or self.users < 1 or self.max_count < 1:
            raise VerifyError("the numbers of artists and users, and the counts, start at 1")
        # The first test keeps the powers in the second small.
        if most * self.users > MOST_PROBLEMS.bit_length() or MOST_PROBLEMS < sum(
            (self.max_count + 1) ** (n * self.users) - 1 for n in range(fewest, most + 1)
        ):
            raise VerifyError(
                f"{self} make more than {MOST_PROBLEMS:,} problems. Lower one of the three."
            )

    def __str__(self) -> str:
        fewest, most = self.artists
        artists = f"{most} artist{'s' * (most > 1)}"
        return (
            f"{artists if fewest == most else f'{fewest} to {artists}'}, "
            f"{self.users} labelled user{'s' * (self.users > 1)} and counts up to {self.max_count}"
        )


class FiniteDomain:
    """The problems, smallest first. Each artist in each has a score and a reward variable."""

    def __init__(self, bounds: Bounds, admits: Callable[[Problem], bool] | None = None) -> None:
        self.bounds = bounds
        found = []
        for artists in range(bounds.artists[0], bounds.artists[1] + 1):
            profiles = [p for p in product(range(bounds.max_count + 1), repeat=artists) if any(p)]
            for users in range(1, bounds.users + 1):
                for labels in combinations(range(bounds.users), users):
                    for columns in product(profiles[::-1], repeat=users):
                        found.append(Problem(tuple(zip(*columns, strict=True)), labels))
        found.sort(key=lambda t: (len(t.artists) * len(t.users), len(t.users), t.total))
        self.problems = [t for t in found if admits is None or admits(t)]
        if not self.problems:
            raise VerifyError(f"no problem with {bounds} is in the domain {bounds.restriction}")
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

    def values(self, table: Table) -> list[Fraction]:
        """Every variable's value under this index."""
        values: list[Fraction] = []
        for p, scores in enumerate(table):
            rate = self.users(p) / sum(scores, Fraction())
            for score in scores:
                values += score, score * rate
        return values


def is_reward(variable: int) -> bool:
    return variable % 2 == 1
