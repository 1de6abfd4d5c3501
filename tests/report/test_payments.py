"""The account that a counterexample's drawing shows."""

import random
from fractions import Fraction
from itertools import combinations

import pytest

from verifier.model.results import Evaluation
from verifier.report.payments import account


def evaluation(streams, rewards, fee=1):
    users = tuple(range(len(streams[0])))
    return Evaluation(
        streams=streams, users=users, index=rewards, rewards=rewards, fee=Fraction(fee)
    )


@pytest.mark.parametrize("seed", range(40))
def test_only_the_worst_groups_shortfall_goes_to_artists_who_were_not_played(seed):
    rng = random.Random(seed)
    n, m = rng.randint(1, 4), rng.randint(1, 5)
    columns = [rng.sample([rng.randint(1, 9), rng.randint(0, 3), 0, 0][:n], n) for _ in range(m)]
    streams = tuple(zip(*columns, strict=True))
    weights = [rng.randint(1, 9) for _ in range(n)]
    rewards = tuple(Fraction(m * w, sum(weights)) for w in weights)
    payments = account(evaluation(streams, rewards)).payments
    shortfall = max(
        len(group) - sum(rewards[i] for i in range(n) if any(streams[i][j] for j in group))
        for size in range(m + 1)
        for group in combinations(range(m), size)
    )
    assert sum(p.amount for p in payments if not p.played) == pytest.approx(shortfall)
    assert all(p.played == bool(streams[p.payee][p.payer]) for p in payments)
    for j in range(m):
        assert sum(p.amount for p in payments if p.payer == j) == pytest.approx(1)
    for i in range(n):
        assert sum(p.amount for p in payments if p.payee == i) == pytest.approx(rewards[i])


@pytest.mark.parametrize(
    ("rewards", "side", "name", "amount"),
    [
        ((600, 98), "payees", "not paid out", 301),
        (None, "payees", "not paid out", 999),
        ((500, 500), "payers", "beyond the fees", 1),
    ],
)
def test_the_platform_keeps_or_adds_the_difference(rewards, side, name, amount):
    last = getattr(account(evaluation(((1,), (1,)), rewards, fee=999)), side)[-1]
    assert (last.name, last.amount) == (name, amount)


def test_a_crowd_is_drawn_as_a_few_parties():
    streams = ((1,) * 500 + tuple(range(2, 30)), (0,) * 528)
    payers = account(evaluation(streams, (528, 0))).payers
    assert len(payers) == 8 and payers[0].amount == 500
    assert sum(payer.amount for payer in payers) == 528
