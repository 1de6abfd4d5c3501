"""The formulas and the axioms on plain lists: the rewrite that CrossHair and Z3 both need."""

from collections.abc import Callable, Iterator
from itertools import combinations
from typing import Any

Value = Any
Table = list[list[Value]]
Index = Callable[[Table], list[Value]]


class Plain:
    """The operations that Z3 spells differently from Python."""

    def choose(self, condition: Value, then: Value, otherwise: Value) -> Value:
        return then if condition else otherwise

    def every(self, *conditions: Value) -> Value:
        return all(conditions)

    def remainder(self, x: Value, divisor: int) -> Value:
        return x % divisor


def columns(t: Table) -> Table:
    return [[row[j] for row in t] for j in range(len(t[0]))]


def formulas(ops: Plain) -> dict[str, Index]:
    """By the name of the file that each translates."""
    choose = ops.choose

    def weighted(weight: Callable[[Value], Value]) -> Index:
        def index(t: Table) -> list[Value]:
            totals = [sum(profile) for profile in columns(t)]
            return [sum(x * weight(s) / s for x, s in zip(row, totals, strict=True)) for row in t]

        return index

    def payout(t: Table) -> list[Value]:
        return [sum(row) * len(row) / sum(map(sum, t)) for row in t]

    def i2(t: Table) -> list[Value]:
        totals = [sum(profile) + sum(map(sum, t)) for profile in columns(t)]
        return [sum((x + sum(row)) / s for x, s in zip(row, totals, strict=True)) for row in t]

    def favourites(t: Table) -> list[Value]:
        marks = [[choose(ops.every(*(x >= y for y in p)), 1, 0) for x in p] for p in columns(t)]
        return user_centric(columns(marks))

    def lucky(total: Value) -> Value:
        return ops.every(ops.remainder(total, 211) == 97, ops.remainder(total, 307) == 150)

    user_centric = weighted(lambda total: 1)
    return {
        "pro_rata": lambda t: [sum(row) for row in t],
        "user_centric": user_centric,
        "weighted": weighted(lambda s: choose(s <= 20, 1, choose(s <= 60, s / 20, 3))),
        "i1": lambda t: [choose(True, 1, 1) for _ in t],
        "i2": i2,
        "i3": lambda t: [sum(x * x for x in row) for row in t],
        "i4": payout,
        "i5": lambda t: user_centric([[choose(x > 0, 1, 0) for x in row] for row in t]),
        "rare_band": weighted(lambda s: choose(ops.every(s >= 5231, s <= 5233), 3, 1)),
        "many_users": lambda t: user_centric(t) if len(t[0]) <= 10 else payout(t),
        "loops": user_centric,
        "remainder": weighted(lambda s: choose(lucky(s), 2, 1)),
        "favourites": favourites,
    }


def with_first_profile(t: Table, profile: list[Value]) -> Table:
    """These formulas treat users alike, so it is enough that the first one changes."""
    return [[x, *row[1:]] for x, row in zip(profile, t, strict=True)]


def excesses(
    ops: Plain, axiom: str, index: Index, t: Table, profile: list[Value], factor: Value
) -> Iterator[Value]:
    """Numbers that the axiom requires to be at most 0."""
    artists, users = range(len(t)), range(len(t[0]))

    def only(kept: Any) -> list[Value]:
        return index([[row[j] for j in kept] for row in t])

    def without(*gone: int) -> list[Value]:
        return only([j for j in users if j not in gone])

    def rewards(problem: Table) -> list[Value]:
        score = index(problem)
        return [x * len(users) / sum(score) for x in score]

    def groups(items: range) -> list[tuple[int, ...]]:
        return [group for size in items for group in combinations(items, size + 1)]

    def equal(a: Value, b: Value, premise: Value = True) -> list[Value]:
        return [ops.choose(premise, a - b, 0), ops.choose(premise, b - a, 0)]

    if axiom == "homogeneity" and len(t) > 1:
        scaled = ops.every(*(t[0][j] == factor * t[1][j] for j in users))
        score = index(t)
        yield from equal(score[0], factor * score[1], scaled)
    elif axiom == "additivity":
        for market in groups(users)[:-1]:
            if 0 in market:
                yield from equal(index(t)[0], only(market)[0] + without(*market)[0])
    elif axiom == "equal-individual-impact" and len(users) > 1:
        yield from equal(without(0)[0], without(1)[0], t[0][0] == t[0][1])
    elif axiom == "equal-global-impact" and len(users) > 1:
        yield from equal(sum(without(0)), sum(without(1)))
    elif axiom == "click-fraud-proofness":
        yield rewards(with_first_profile(t, profile))[0] - rewards(t)[0] - 1
    elif axiom == "reasonable-lower-bound":
        reward = rewards(t)
        for group in groups(users):
            paid = (ops.choose(sum(t[i][j] for j in group) > 0, reward[i], 0) for i in artists)
            yield len(group) - sum(paid)
    elif axiom == "core-selection":
        reward = rewards(t)
        for coalition in groups(artists)[:-1]:
            outside = [sum(t[i][j] for i in artists if i not in coalition) for j in users]
            yield sum(ops.choose(x == 0, 1, 0) for x in outside) - sum(reward[i] for i in coalition)
