"""The flow against enumeration of every group and every coalition."""

import random
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

from verifier.audit.checks import flow
from verifier.audit.checks.flow import worst_group_in_floats
from verifier.audit.plays import Plays
from verifier.model.problem import Problem


def plays_of(t):
    return Plays.of_problem(Problem.of(np.asarray(t).tolist()))


def worst_group(plays, scores):
    return flow.worst_group(plays, scores, Fraction(sum(scores)) / plays.shape[1])


def subsets(size):
    return [s for k in range(size + 1) for s in combinations(range(size), k)]


def enumerated(t, scores):
    """The smallest worst group. Its shortfall is also the worst coalition's (Theorem 2)."""
    artists, users = t.shape
    reward = [Fraction(s) * users / sum(scores) for s in scores]

    def shortfall(group):
        return len(group) - sum(reward[i] for i in range(artists) if t[i, list(group)].any())

    def excess(coalition):
        loyal = sum(set(np.flatnonzero(t[:, j])) <= set(coalition) for j in range(users))
        return loyal - sum(reward[i] for i in coalition)

    group = max(subsets(users), key=shortfall)
    assert shortfall(group) == max(map(excess, subsets(artists)))
    return list(group)


def random_problem(rng):
    artists, users = rng.randint(1, 6), rng.randint(1, 6)
    t = np.array([[rng.choice([0, 0, 0, 1, 7]) for _ in range(users)] for _ in range(artists)])
    for j in np.flatnonzero(t.sum(axis=0) == 0):
        t[rng.randrange(artists), j] = rng.randint(1, 9)
    return t


def user_centric(t):
    totals = t.sum(axis=0).tolist()
    return [sum(map(Fraction, row, totals)) for row in t.tolist()]


SCORES = {
    "pro-rata": lambda t, rng: t.sum(axis=1).tolist(),
    "tight": lambda t, rng: user_centric(t),
    "ties": lambda t, rng: [1] + [rng.randint(0, 2) for _ in t[1:]],
    "a hair from tight": lambda t, rng: [
        s + Fraction(rng.randint(0, 3), 10 ** rng.choice([9, 18, 40, 400])) for s in user_centric(t)
    ],
    "far apart": lambda t, rng: [Fraction(7) ** rng.randint(-60, 60) for _ in t],
}


@pytest.mark.parametrize("kind", SCORES)
def test_the_flow_finds_the_group_that_enumeration_finds(kind):
    rng = random.Random(kind)
    found = 0
    for _ in range(120):
        t = random_problem(rng)
        scores = SCORES[kind](t, rng)
        group = worst_group(plays_of(t), np.array(scores, object)).tolist()
        assert group == enumerated(t, scores), (t, scores)
        found += bool(group)
    assert found == 0 if kind == "tight" else found > 15


def test_a_shortfall_far_below_the_solvers_precision_is_found_among_many_users():
    rng = np.random.default_rng(0)
    t = np.zeros((41, 301), int)
    t[:40, :300] = rng.integers(1, 99, (40, 300)) * (rng.random((40, 300)) < 0.3)
    t[0, :300] += 1
    t[40, [0, 300]] = 1
    scores = user_centric(t)
    assert worst_group(plays_of(t), np.array(scores, object)).tolist() == []
    taken = scores[40] - 1 + Fraction(1, 10**60)
    scores[40], scores[0] = scores[40] - taken, scores[0] + taken
    assert worst_group(plays_of(t), np.array(scores, object)).tolist() == [300]


def test_the_group_is_the_same_with_a_solver_of_a_few_bits(monkeypatch):
    monkeypatch.setattr(flow, "_BITS", 12)
    monkeypatch.setattr(flow, "_CAPACITY", 2**12 - 1)
    rng = random.Random(2)
    for _ in range(40):
        t = random_problem(rng)
        scores = SCORES["a hair from tight"](t, rng)
        assert worst_group(plays_of(t), np.array(scores, object)).tolist() == enumerated(t, scores)


def test_floats_find_real_shortfalls_and_ignore_rounding():
    rng = random.Random(1)
    for _ in range(120):
        t = random_problem(rng)
        fair = (t / t.sum(axis=0)).sum(axis=1) * [1 + rng.uniform(-1e-13, 1e-13) for _ in t]
        assert worst_group_in_floats(plays_of(t), fair, 1e-9).tolist() == []
        pro_rata = t.sum(axis=1) / t.sum() * t.shape[1]
        group = worst_group_in_floats(plays_of(t), pro_rata, 1e-9).tolist()
        assert group == enumerated(t, t.sum(axis=1).tolist())
