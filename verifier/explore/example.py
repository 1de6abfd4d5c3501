"""Examples fixed by a rule: the first problem that leaves a choice, and the simplest rewards."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial

from verifier.explore.clauses import Clause, clause
from verifier.explore.conditions import compared, equal_to, not_all_equal_to, rewards_of
from verifier.explore.finite import FiniteDomain, FiniteIndex
from verifier.explore.system import System

_LARGEST_DENOMINATOR = 60


def first_difference(domain: FiniteDomain, one: FiniteIndex, other: FiniteIndex) -> int | None:
    """The first problem in which the two indices pay differently."""
    return next((p for p in domain.positions if one.rewards(p) != other.rewards(p)), None)


def first_other_factor(
    one: FiniteIndex, other: FiniteIndex, positions: Sequence[int]
) -> int | None:
    """The first of these problems where the scores' sums are in another ratio than at first."""
    factors = {p: sum(other.scores(p)) / sum(one.scores(p)) for p in positions}
    return next((p for p in positions if factors[p] != factors[positions[0]]), None)


def first_choice(system: System, one: FiniteIndex, other: FiniteIndex) -> int:
    """The first problem whose rewards the system leaves open, given two solutions that differ."""
    domain = system.domain

    def among_first(count: int) -> int | None:
        found = system.find(
            not_all_equal_to(rewards_of(domain, one, range(count))), linear_only=True
        )
        return None if found is None else first_difference(domain, one, found)

    known = first_difference(domain, one, other)
    assert known is not None
    return _least(among_first, known)


def simplest(system: System, position: int, extra: Sequence[Clause] = ()) -> FiniteIndex | None:
    """A solution whose rewards in that problem are, artist by artist, the simplest possible.

    A reward that can only be a fraction with a large denominator is left as Z3 found it.
    """
    domain, pinned = system.domain, list(extra)
    pool = domain.users(position)
    amounts = list(
        dict.fromkeys(
            Fraction(n, d) for d in range(1, _LARGEST_DENOMINATOR + 1) for n in range(pool * d + 1)
        )
    )

    def among_first(variable: int, count: int) -> int | None:
        found = system.find(
            pinned + clause(compared(variable, "==", a) for a in amounts[:count]), linear_only=True
        )
        return None if found is None else amounts.index(found[variable])

    for variable in domain.rewards[position][:-1]:
        if (least := _least(partial(among_first, variable), len(amounts))) < len(amounts):
            pinned += equal_to({variable: amounts[least]})
    return system.find(pinned, linear_only=True)


def _least(among_first: Callable[[int], int | None], high: int) -> int:
    """The least option that is possible, or `high` if none before it is.

    `among_first(count)` gives some possible option below `count`. The answer is usually small.
    """
    low = 0
    while low < high:
        count = min(4 * low + 8, (low + high) // 2 + 1)
        found = among_first(count)
        low, high = (count, high) if found is None else (low, found)
    return high
