"""Looking for an instance on which an axiom fails: all small ones, then aimed ones."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import count, islice, product
from math import comb
from random import Random
from typing import Any

from campaign.oracle.aim import Aim, guesses
from campaign.oracle.axioms import KNOWN, roles
from campaign.oracle.index import Formula, Index, NoValue
from campaign.oracle.money import Number
from campaign.oracle.problems import Instance, is_problem, matrix, problems, transpose

Trial = tuple[Instance, Sequence[Any]]
"""An instance, with the roles to try on it."""

SMALL_SHAPES = ((1, 1), (2, 1), (1, 2), (3, 1), (1, 3), (4, 1), (2, 2), (1, 4), (3, 2), (2, 3))
_MOST_CANDIDATES = 40_000
_MOST_ROLES = 40
_ROUNDING = Fraction(1, 10**24)


def _gap(name: str, index: Index, instance: Instance, role: Any) -> Number:
    try:
        return KNOWN[name].gap(index, *instance, role)
    except NoValue:
        return 0


def fails(name: str, formula: Formula, trial: Trial, *, margin: float | None = None) -> bool:
    """Whether the axiom fails exactly. With a margin, floats must fail too, by more than it."""
    instance, tried = trial
    least = 0 if formula.rational else _ROUNDING
    return any(
        _gap(name, formula.exact, instance, role) > least
        and (margin is None or _gap(name, formula.floats, instance, role) > margin)
        for role in tried
    )


def _count(artists: int, users: int, total: int) -> int:
    """At least the number of problems, and cheap."""
    return comb(total + artists * users - 1, total) if total >= users else 0


@cache
def layer(name: str, artists: int, users: int, total: int) -> tuple[Trial, ...] | None:
    """Every instance of this size, or None if there are too many matrices to sift."""
    shapes = KNOWN[name].changed_shapes
    candidates: Iterable[Instance]
    if shapes is None:
        if _count(artists, users, total) > _MOST_CANDIDATES:
            return None
        candidates = map(Instance, problems(artists, users, total))
    else:
        sizes = [
            ((artists, users, first), (*other, total - first))
            for other in shapes(artists, users)
            for first in range(users, total - other[1] + 1)
        ]
        if sum(_count(*one) * _count(*other) for one, other in sizes) > _MOST_CANDIDATES:
            return None
        candidates = (
            Instance(*pair)
            for one, other in sizes
            for pair in product(problems(*one), problems(*other))
        )
    trials = ((instance, tuple(roles(name, *instance))) for instance in candidates)
    return tuple(trial for trial in trials if trial[1])


def by_total(name: str, artists: int, users: int, most: int) -> Iterator[Trial]:
    """The first instances of one shape, fewest streams first."""
    for total in count(users):
        trials = layer(name, artists, users, total)
        if trials is None or most <= 0 or total > 2 * users + 20:
            return
        yield from trials[:most]
        most -= len(trials)


def small(name: str, per_shape: int) -> Iterator[Trial]:
    for artists, users in SMALL_SHAPES:
        yield from by_total(name, artists, users, per_shape)


def _trial(rng: Random, name: str, instance: Instance) -> Trial:
    found = list(islice(roles(name, *instance), 5 * _MOST_ROLES))
    # Each market costs two more evaluations, where other roles share theirs.
    most = 6 if name == "additivity" else _MOST_ROLES
    return instance, found if len(found) <= most else rng.sample(found, most)


def aimed(name: str, aims: Sequence[Aim], rounds: int) -> Iterator[Trial]:
    """Every third problem is aimed at nothing."""
    rng = Random(name)
    for turn in range(rounds):
        aim = rng.choice(aims) if aims and turn % 3 else {}
        for instance in guesses(rng, name, aim):
            yield _trial(rng, name, instance)


def neighbours(name: str, instance: Instance) -> Iterator[Trial]:
    """Instances with one artist or user fewer, or with lower counts in one or two cells."""
    rng = Random(name)
    t, u = instance
    near = [(t[:i] + t[i + 1 :], u[:i] + u[i + 1 :]) for i in range(len(t))]
    columns = transpose(t), transpose(u)
    for j in range(len(t[0])):
        one, other = (transpose(side[:j] + side[j + 1 :]) for side in columns)
        near.append((one, other))
    rows = t + u
    cells = [(i, j) for i, row in enumerate(rows) for j, x in enumerate(row) if x]
    pairs = [{a, b} for a in cells[:12] for b in cells[:12] if a <= b]
    lowerings: list[Callable[[int], int]] = [lambda x: x - 1, lambda x: x // 2]
    for chosen, lower in product(pairs, lowerings):
        new = matrix(
            (lower(x) if (i, j) in chosen else x for j, x in enumerate(row))
            for i, row in enumerate(rows)
        )
        near.append((new[: len(t)], new[len(t) :]))
    for one, other in near:
        if is_problem(one) and (not other or is_problem(other)):
            yield _trial(rng, name, Instance(one, other))


def first_failure(
    name: str,
    formula: Formula,
    trials: Iterable[Trial],
    *,
    within: Callable[[Instance], bool] = lambda instance: True,
    margin: float | None = None,
) -> Instance | None:
    for trial in trials:
        instance = trial[0]
        # The equal-impact axioms never evaluate `streams`, which must still be in the domain.
        if (
            within(instance)
            and fails(name, formula, trial, margin=margin)
            and formula.exact.admits(instance.streams)
        ):
            return instance
    return None
