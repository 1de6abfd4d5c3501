"""Theorem 4: pro-rata and user-centric as rules for claims problems."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import partial

from verifier.model.claims import (
    constrained_equal_awards,
    proportional,
    two_stage,
    weighted_proportional,
)
from verifier.model.problem import Problem
from verifier.paper.checked import Checked


def _by_streams(totals: Sequence[Fraction], endowment: Fraction) -> list[Fraction]:
    return [total / sum(totals) for total in totals]


def _equal(totals: Sequence[Fraction], endowment: Fraction) -> list[Fraction]:
    return [Fraction(1, len(totals))] * len(totals)


IDENTITIES: Sequence[tuple[str, str, str, Callable[..., list[Fraction]]]] = (
    (
        "a",
        "pro-rata",
        "the weighted proportional rule that weighs users by their streams",
        partial(weighted_proportional, weights=_by_streams),
    ),
    (
        "a",
        "user-centric",
        "the weighted proportional rule that weighs users equally",
        partial(weighted_proportional, weights=_equal),
    ),
    (
        "b",
        "pro-rata",
        "the two-stage rule that is proportional in both stages",
        partial(two_stage, first=proportional, second=proportional),
    ),
    (
        "c",
        "user-centric",
        "the two-stage rule of constrained equal awards, then proportional",
        partial(two_stage, first=constrained_equal_awards, second=proportional),
    ),
)


def check_identities(
    problems: Sequence[Problem],
    rewards: Mapping[str, Callable[[Problem], Sequence[Fraction]]],
    scope: str,
) -> list[Checked]:
    """Compare each rule with the rewards of the catalogue's index, problem by problem."""
    paid = {name: [list(of(t)) for t in problems] for name, of in rewards.items()}
    checks = []
    for part, name, words, rule in IDENTITIES:
        pairs = zip(problems, paid[name], strict=True)
        wrong = next((t for t, due in pairs if rule(t.streams, len(t.users)) != due), None)
        checks.append(
            Checked(
                statement=f"({part}) {name} pays as {words}",
                holds=wrong is None,
                scope=scope,
                method="exact",
                witness=f"the streams {list(map(list, wrong.streams))}" if wrong else None,
            )
        )
    return checks
