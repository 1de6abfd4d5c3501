"""Rules for claims problems (Bergantiños and Moreno-Ternero, section 5), in exact fractions.

A bankruptcy rule divides an endowment by one claim for each agent. A claims rule does so by a
table of claims, agents by issues. For a streaming problem the agents are the artists, the issues
are the users, the claims are the streams and the endowment is the number of users.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from numbers import Rational, Real

from verifier.model.errors import VerifyError
from verifier.model.numbers import read_float

Amount = int | float | Fraction
BankruptcyRule = Callable[[Sequence[Fraction], Fraction], Sequence[Amount]]
WeightFunction = Callable[[Sequence[Fraction], Fraction], Sequence[Amount]]
"""From each issue's total claim and the endowment to a probability for each issue."""


def proportional(claims: Iterable[Amount], endowment: Amount) -> list[Fraction]:
    """Awards in proportion to the claims."""
    asked, available = _bankruptcy(claims, endowment)
    rate = available / sum(asked) if available else available
    return [claim * rate for claim in asked]


def constrained_equal_awards(claims: Iterable[Amount], endowment: Amount) -> list[Fraction]:
    """Equal awards, except that nobody receives more than they claim."""
    asked, left = _bankruptcy(claims, endowment)
    level = left
    for served, claim in enumerate(sorted(asked)):
        level = left / (len(asked) - served)
        if claim >= level:
            break
        left -= claim
    return [min(claim, level) for claim in asked]


def weighted_proportional(
    claims: Iterable[Iterable[Amount]], endowment: Amount, *, weights: WeightFunction
) -> list[Fraction]:
    """Each issue gets its weight's share of the endowment, divided in proportion to its claims."""
    rows, (available,) = table(claims, "claims"), amounts([endowment], "endowment")
    totals = [sum(issue, Fraction()) for issue in zip(*rows, strict=True)]
    shares = amounts(weights(tuple(totals), available), "weights")
    if len(shares) != len(totals) or sum(shares) != 1:
        raise VerifyError(f"weights: expected {len(totals)} of them, adding up to 1")
    rates = []
    for issue, (share, total) in enumerate(zip(shares, totals, strict=True)):
        if share and not total:
            raise VerifyError(f"weights: issue {issue} has no claims, so its weight must be 0")
        rates.append(share * available / total if share else share)
    return [sum((c * r for c, r in zip(row, rates, strict=True)), Fraction()) for row in rows]


def two_stage(
    claims: Iterable[Iterable[Amount]],
    endowment: Amount,
    *,
    first: BankruptcyRule,
    second: BankruptcyRule,
) -> list[Fraction]:
    """`first` divides the endowment among the issues, and `second` each part among the agents."""
    issues = list(zip(*table(claims, "claims"), strict=True))
    parts = _awards(first, *_bankruptcy([sum(issue) for issue in issues], endowment))
    awards = [_awards(second, issue, part) for issue, part in zip(issues, parts, strict=True)]
    return [sum(agent, Fraction()) for agent in zip(*awards, strict=True)]


def _awards(rule: BankruptcyRule, claims: Sequence[Fraction], part: Fraction) -> list[Fraction]:
    awards = amounts(rule(tuple(claims), part), "awards")
    if (
        len(awards) != len(claims)
        or sum(awards) != part
        or any(map(Fraction.__gt__, awards, claims))
    ):
        raise VerifyError(
            "a bankruptcy rule must share out the endowment, with one award for each claim and "
            "none above its claim"
        )
    return awards


def _bankruptcy(claims: Iterable[Amount], endowment: Amount) -> tuple[list[Fraction], Fraction]:
    asked, (available,) = amounts(claims, "claims"), amounts([endowment], "endowment")
    if sum(asked) < available:
        raise VerifyError(f"the claims add up to {sum(asked)}, less than the endowment {available}")
    return asked, available


def amounts(values: Iterable[Amount], what: str) -> list[Fraction]:
    """These finite, non-negative numbers as fractions: 0.7 is 7/10."""
    if not isinstance(values, Iterable):
        raise VerifyError(f"{what}: expected a list of numbers, got {values!r}")
    return [_amount(value, what) for value in values]


def _amount(value: object, what: str) -> Fraction:
    if isinstance(value, Rational) and int(value.numerator) >= 0:
        # numpy's integers would overflow inside a fraction.
        return Fraction(int(value.numerator), int(value.denominator))
    if isinstance(value, Real) and 0 <= float(value) < math.inf and not value < 0:
        return read_float(float(value))
    raise VerifyError(f"{what}: expected a finite number of at least 0, got {value!r}")


def table(rows: Iterable[Iterable[Amount]], what: str) -> list[list[Fraction]]:
    """A non-empty rectangle of amounts."""
    exact = [amounts(row, what) for row in rows] if isinstance(rows, Iterable) else []
    if not exact or not exact[0] or any(len(row) != len(exact[0]) for row in exact):
        raise VerifyError(f"{what}: expected rows of one length, with at least one row and column")
    return exact
