"""The sparse evaluator against a cell-by-cell one, above all where empty cells count."""

import random
from fractions import Fraction

import numpy as np
import pytest

from verifier.audit.plays import Plays
from verifier.audit.scores import sparse
from verifier.audit.scores.arithmetic import EXACTLY, FloatArithmetic, Fractions, NotExact
from verifier.audit.scores.sparse import NotSparse, Sparse
from verifier.model.problem import Problem
from verifier.terms import terms
from verifier.terms.ops import BINDERS, CELLWISE, Op
from verifier.terms.terms import ARTIST, LABEL, ONE, SIZE, STREAMS, USER, const, total

ROW, COLUMN = total(USER, STREAMS), total(ARTIST, STREAMS)


def by_cells(term, t):
    """Each artist's value, from the terms' own constant folding."""
    known = {}
    sizes = dict(zip((ARTIST, USER), t.shape, strict=True))

    def at(x, i, j):
        key = x, i * bool(x.free & ARTIST), j * bool(x.free & USER)
        if key not in known:
            known[key] = step(x, i, j)
        return known[key]

    def step(x, i, j):
        if x.op is Op.VAR:
            given = {STREAMS: t[i, j], LABEL: j, SIZE[ARTIST]: t.shape[0], SIZE[USER]: t.shape[1]}
            return const(int(given[x]))
        if x.op in BINDERS:
            cells = [(k, j) if x.data == ARTIST else (i, k) for k in range(sizes[x.data])]
            values = [at(x.args[0], *cell).data for cell in cells]
            return const(sum(values) if x.op is Op.SUM else max(values))
        return terms.rebuild(x, [at(arg, i, j) for arg in x.args])

    return [at(term, i, 0).data for i in range(t.shape[0])]


def plays_of(t):
    return Plays.of_problem(Problem.of(np.asarray(t).tolist()))


def random_term(rng, depth, smooth):
    if depth == 0:
        constant = const(Fraction(rng.randint(-4, 9), rng.choice([1, 1, 3])))
        return rng.choice([STREAMS, STREAMS, ROW, COLUMN, LABEL, *SIZE.values(), constant])
    a, b, c = (random_term(rng, rng.randint(0, depth - 1), smooth) for _ in range(3))
    axis = rng.choice([ARTIST, USER])
    options = [
        terms.add(a, b),
        terms.sub(a, b),
        terms.mul(a, b),
        terms.div(a, terms.add(terms.power(b, 2), ONE)),
        terms.minimum(a, b),
        terms.maximum(a, b),
        terms.ite(terms.lt(const(2), rng.choice([STREAMS, ROW, COLUMN])), a, b),
        total(axis, terms.mul(a, b)),
        terms.largest(axis, terms.sub(a, b)),
    ]
    if not smooth:  # Rounding could tip these.
        options += [terms.div(a, b), terms.floor(a), terms.ite(terms.le(a, b), c, a)]
    return rng.choice(options)


@pytest.mark.parametrize("exact", [True, False])
def test_random_terms_have_the_values_that_every_cell_gives(exact, monkeypatch):
    monkeypatch.setattr(sparse, "_CHUNK", 4)
    rng = random.Random(exact)
    for _ in range(350):
        shape = rng.randint(1, 5), rng.randint(1, 5)
        t = np.array([rng.choice([0, 0, 0, 1, 2, 7]) for _ in np.ndindex(shape)]).reshape(shape)
        t[rng.randrange(shape[0]), t.sum(axis=0) == 0] = 3
        term = rng.choice([total, terms.largest])(USER, random_term(rng, 3, smooth=not exact))
        found = (
            Sparse(plays_of(t), Fractions() if exact else FloatArithmetic()).scores(term).tolist()
        )
        expected = by_cells(term, t)
        close = expected if exact else pytest.approx(list(map(float, expected)), 1e-9, 1e-8)
        assert found == close, (term, t)


def test_a_huge_value_at_empty_cells_does_not_swamp_the_others():
    t = np.array([[5, 7, 0], [1, 1, 1]])
    body = terms.div(
        ROW,
        terms.add(STREAMS, terms.mul(terms.power(LABEL, 60), COLUMN), const(Fraction(1, 10**15))),
    )
    term = total(USER, body)
    expected = list(map(float, by_cells(term, t)))
    assert Sparse(plays_of(t), FloatArithmetic()).scores(term) == pytest.approx(expected, 1e-12)


def diagonal(size):
    ids = [str(k) for k in range(size)]
    return Plays(np.arange(size), np.arange(size), np.arange(size) + 1, np.arange(size), ids, ids)


def test_a_product_of_an_artists_and_a_users_value_visits_no_empty_cell():
    platform = total(ARTIST, ROW)
    i2 = total(USER, terms.div(terms.add(STREAMS, ROW), terms.add(COLUMN, platform)))
    value = Sparse(diagonal(2000), FloatArithmetic())
    streams = np.arange(1, 2001)
    share = 1 / (streams + streams.sum())
    assert value.scores(i2) == pytest.approx(streams * (share + share.sum()), 1e-9)
    assert value.empty_cells == 0


def test_too_many_different_empty_cells_are_refused():
    with pytest.raises(NotSparse):
        Sparse(diagonal(50_000), FloatArithmetic()).scores(total(USER, terms.minimum(ROW, COLUMN)))


def test_each_interpreter_has_every_operation():
    assert set(sparse.VECTORS) == set(Op)
    assert set(EXACTLY) == set(CELLWISE)


@pytest.mark.parametrize("arithmetic", [FloatArithmetic, Fractions])
def test_artists_are_ranked_and_cells_are_refused(arithmetic):
    value = Sparse(plays_of([[2, 1], [0, 1], [3, 0], [1, 0]]), arithmetic())
    largest_first = terms.rank(ARTIST, terms.div(ONE, ROW), total(USER, terms.mul(STREAMS, LABEL)))
    assert value.scores(largest_first).tolist() == [1, 3, 0, 2]
    with pytest.raises(NotSparse, match="ranks the cells"):
        value.scores(total(USER, terms.rank(ARTIST, STREAMS)))


def test_whole_numbers_beyond_floats_stay_exact():
    scores = Sparse(plays_of([[10**9 + 1, 1]]), Fractions()).scores(
        total(USER, terms.power(STREAMS, 3))
    )
    assert scores.tolist() == [(10**9 + 1) ** 3 + 1]


@pytest.mark.parametrize("body", [terms.sqrt(STREAMS), terms.raised(const(2), STREAMS)])
def test_irrational_and_enormous_values_are_not_called_exact(body):
    with pytest.raises(NotExact):
        Sparse(plays_of([[2, 10**12]]), Fractions()).scores(total(USER, body))
