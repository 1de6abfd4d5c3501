"""Theorem 2: the game is convex, its dividends count users, and its core is the set A.

The game reads only which artists each user played, so a listening pattern stands for all counts.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from itertools import combinations, combinations_with_replacement

from verifier.model import game
from verifier.model.game import Coalition, coalitions
from verifier.paper.checked import Checked
from verifier.proof.logic.solver import solve_over_reals

Term = str | int | Fraction
"""SMT-LIB, or a whole number."""
Audience = Mapping[Coalition, Term]
"""For each list of artists, how many users played exactly those."""

STATEMENTS = (
    "the game is convex",
    "the dividend of a coalition is the number of users who played exactly its artists",
    "every allocation in A is in the core",
    "every allocation in the core is in A",
)
_RESOURCES = 300_000_000


def check_patterns(artists: int = 3, users: int = 3) -> list[Checked]:
    """Each listening pattern by itself, with the public functions' own values."""
    patterns = list(_patterns(artists, users))
    failures: dict[str, tuple[bool | None, str]] = {}
    for count, lists in patterns:
        streams = [[int(i in played) for played in lists] for i in range(count)]
        worth = game.streaming_game(streams)
        # Each user on their own, as in the definition of A.
        inclusions = _inclusions(count, [(played, 1) for played in lists], worth)
        answers = (
            game.is_convex(worth),
            {c: d for c, d in game.dividends(worth).items() if d} == Counter(lists),
            *map(_impossible, inclusions),
        )
        for statement, answer in zip(STATEMENTS, answers, strict=True):
            if not answer:
                failures.setdefault(statement, (answer, f"the streams {streams}"))
    scope = f"all {len(patterns)} listening patterns of up to {artists} artists and {users} users"
    return [
        Checked(statement=statement, holds=holds, scope=scope, method=method, witness=witness)
        for statement, method in zip(STATEMENTS, ("exact", "exact", "Z3", "Z3"), strict=True)
        for holds, witness in [failures.get(statement, (True, None))]
    ]


def check_any_audience(artists: int = 4) -> list[Checked]:
    """The number of users with each list is an unknown, so one query covers every audience."""
    failures: dict[str, tuple[bool | None, str]] = {}
    for count in range(1, artists + 1):
        audience = {c: f"users{k}" for k, c in enumerate(coalitions(range(count))) if c}
        alone = {c: game.streaming_game([[int(i in c)] for i in range(count)]) for c in audience}
        # The game counts users, so it is the sum of the games of its single users.
        worth = {
            coalition: _sum(_apply("*", alone[c][coalition], n) for c, n in audience.items())
            for coalition in coalitions(range(count))
        }
        breaches = (
            _not_convex(worth),
            _other_dividends(audience, worth),
            # Users with one list can pool their subscriptions and share the result equally.
            *_inclusions(count, list(audience.items()), worth),
        )
        for statement, breach in zip(STATEMENTS, breaches, strict=True):
            sizes = (_apply(">=", size, 0) for size in audience.values())
            answer = _impossible(_apply("and", breach, *sizes))
            if not answer:
                failures.setdefault(statement, (answer, f"{count} artists"))
    scope = f"up to {artists} artists, any number of users"
    return [
        Checked(statement=statement, holds=holds, scope=scope, method="Z3", witness=witness)
        for statement in STATEMENTS
        for holds, witness in [failures.get(statement, (True, None))]
    ]


def _patterns(artists: int, users: int) -> Iterator[tuple[int, tuple[Coalition, ...]]]:
    for count in range(1, artists + 1):
        for size in range(1, users + 1):
            for lists in combinations_with_replacement(coalitions(range(count))[1:], size):
                yield count, lists


def _apply(operator: str, *arguments: Term) -> str:
    return f"({operator} {' '.join(map(str, arguments))})"


def _sum(parts: Iterable[Term]) -> str:
    return _apply("+ 0", *parts, 0)


def _not_convex(worth: Mapping[Coalition, Term]) -> str:
    breaches = (
        _apply("<", _sum([worth[a | b], worth[a & b]]), _sum([worth[a], worth[b]]))
        for a, b in combinations(worth, 2)
    )
    return _apply("or false", *breaches)


def _other_dividends(audience: Audience, worth: Mapping[Coalition, Term]) -> str:
    """Dividends are unique, so it is enough that the numbers of users add up to the worth."""
    breaches = (
        _apply("distinct", worth[s], _sum(n for c, n in audience.items() if c <= s)) for s in worth
    )
    return _apply("or false", *breaches)


def _inclusions(
    artists: int, payers: list[tuple[Coalition, Term]], worth: Mapping[Coalition, Term]
) -> tuple[str, str]:
    """An allocation in A but not in the core, and one in the core but not in A."""
    paid = [f"x{i}" for i in range(artists)]
    parts = [{i: f"x{i}from{j}" for i in c} for j, (c, _) in enumerate(payers)]
    unknowns = [part for user in parts for part in user.values()]
    pays = [size for _, size in payers]
    in_a = _apply(
        "and",
        *(_apply(">=", part, 0) for part in unknowns),
        *(_apply("=", _sum(user.values()), size) for user, size in zip(parts, pays, strict=True)),
        *(_apply("=", x, _sum(user.get(i, 0) for user in parts)) for i, x in enumerate(paid)),
    )
    in_core = _apply(
        "and",
        _apply("=", _sum(paid), worth[frozenset(range(artists))]),
        *(_apply(">=", _sum(paid[i] for i in c), worth[c]) for c in worth if c),
    )
    # Z3 needs a thirtieth of the work with the unknowns in this order.
    bound = " ".join(f"({part} Real)" for part in reversed(unknowns))
    return f"(and {in_a} (not {in_core}))", f"(and {in_core} (forall ({bound}) (not {in_a})))"


def _impossible(breach: str) -> bool | None:
    unknowns = sorted(set(re.findall(r"\b(?:x|users)\d\w*", breach)))
    status = solve_over_reals(
        f"(assert {breach})", unknowns, "quantified", effort=_RESOURCES
    ).status
    return None if status == "unknown" else status == "unsat"
