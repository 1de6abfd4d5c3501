"""Compiled terms, run on DuckDB and SQLite, against the dense evaluation."""

import random
import sqlite3
from fractions import Fraction

import duckdb
import numpy as np
import pytest

from verifier.terms import terms
from verifier.terms.evaluate import Evaluator
from verifier.terms.ops import CELLWISE, LEAVES, Op
from verifier.terms.terms import ARTIST, LABEL, ONE, SIZE, STREAMS, USER, ZERO, const, total
from verifier.terms.to_sql.compiler import NotCompiled, Tables, to_sql
from verifier.terms.to_sql.empty_cells import minds_idle_artists
from verifier.terms.to_sql.plan import FLATTEN
from verifier.terms.to_sql.spelling import SPELLINGS

T = np.array([[3, 0, 1, 7], [0, 0, 0, 0], [2, 5, 4, 1], [0, 2, 0, 0], [0, 0, 6, 2]], float)
USER_CENTRIC = total(USER, terms.div(STREAMS, total(ARTIST, STREAMS)))


@pytest.fixture(scope="module")
def engines():
    found = {"duckdb": duckdb.connect(config={"threads": 1}), "sqlite": sqlite3.connect(":memory:")}
    cells = [f"({j}, {i}, {int(T[i, j])})" for i, j in zip(*np.nonzero(T), strict=True)]
    for engine in found.values():
        engine.execute("CREATE TABLE plays (user_id INT, artist_id INT, streams INT)")
        engine.execute(f"INSERT INTO plays VALUES {', '.join(cells)}")
        engine.execute("CREATE TABLE artists (artist_id INT)")
        engine.execute("INSERT INTO artists VALUES (0), (1), (2), (3), (4)")
    yield found
    for engine in found.values():
        engine.close()


def generated(rng, depth):
    if depth == 0:
        constants = [const(2), const(Fraction(-1, 3)), const(Fraction(7, 10))]
        return rng.choice([*[STREAMS] * 5, LABEL, *SIZE.values(), *constants])
    a, b, c = (generated(rng, rng.randrange(max(0, depth - 2), depth)) for _ in range(3))
    axis, test = rng.choice([ARTIST, USER]), rng.choice([terms.lt, terms.le, terms.eq])
    return rng.choice(
        [
            *[total(axis, a)] * 3,
            terms.largest(axis, a),
            terms.rank(axis, rng.choice([a, terms.neg(STREAMS)]), b),
            *(f(a, b) for f in (terms.add, terms.sub, terms.mul, terms.div, terms.minimum)),
            terms.maximum(a, b),
            terms.raised(a, terms.minimum(b, ONE)),
            terms.power(a, 2),
            terms.exp(terms.minimum(a, ONE)),
            *(f(a) for f in (terms.sqrt, terms.log, terms.floor)),
            terms.ite(test(ZERO, a), b, c),
            terms.ite(
                terms.either(test(a, b), terms.both(terms.negate(test(c, b)), test(a, c))), b, c
            ),
        ]
    )


@pytest.mark.parametrize("dialect", ["duckdb", "sqlite"])
def test_generated_terms_have_their_dense_values(engines, dialect):
    rng, compared, ignoring_idle = random.Random(dialect), 0, 0
    for _ in range(70):
        term = total(USER, terms.mul(generated(rng, 3), rng.choice([ONE, STREAMS])))
        value = Evaluator.on(T, np.arange(4))
        if term.free != ARTIST or np.any(value.on_an_edge(term)):
            continue
        needs_artists = minds_idle_artists(term)
        tables = Tables(artists="artists" if needs_artists else None, label="user_id")
        rows = dict(engines[dialect].execute(to_sql({"x": term}, tables).sql(dialect)).fetchall())
        expected = np.broadcast_to(value(term), (5, 1))[:, 0]
        assert [rows.get(i, 0) for i in range(5)] == pytest.approx(expected, abs=1e-9), term
        compared, ignoring_idle = compared + 1, ignoring_idle + (not needs_artists)
    assert compared > 30 and ignoring_idle > 5


def test_rows_follow_the_axes_of_the_terms(engines):
    def run(**columns):
        query = to_sql(columns, Tables(artists="artists"))
        return sorted(engines["duckdb"].execute(query.sql("duckdb")).fetchall())

    assert run(n=SIZE[ARTIST], few=terms.lt(SIZE[USER], const(5))) == [(5, True)]
    assert run(x=total(ARTIST, STREAMS)) == [(0, 5), (1, 7), (2, 11), (3, 10)]
    assert run(x=STREAMS)[:2] == [(0, 0, 3), (0, 2, 1)]


def test_user_centric_is_two_passes_with_no_guard():
    query = to_sql({"score": USER_CENTRIC}, Tables())
    text = query.sql("duckdb")
    assert (text.count("FROM plays"), text.count("JOIN"), query.dense) == (2, 1, False)
    assert "NULLIF" not in text


def test_only_a_term_that_does_not_factor_visits_the_empty_cells():
    mine, theirs = total(USER, STREAMS), total(ARTIST, STREAMS)
    factors = total(USER, terms.sqrt(terms.add(STREAMS, theirs)))
    tangled = total(USER, terms.sqrt(terms.add(mine, theirs)))
    assert [to_sql({"x": x}, Tables()).dense for x in (factors, tangled)] == [False, True]


def test_names_stay_names():
    text = to_sql({"score": USER_CENTRIC}, Tables(streams='n"; DROP TABLE x --')).sql("duckdb")
    assert 'plays."n""; DROP TABLE x --"' in text


@pytest.mark.parametrize(
    ("term", "reason"), [(LABEL, "labels"), (terms.parameter("cap", whole=True), "cap")]
)
def test_what_the_table_cannot_supply_is_refused(term, reason):
    with pytest.raises(NotCompiled, match=reason):
        to_sql({"x": total(USER, terms.mul(term, STREAMS))}, Tables())


def test_the_tables_are_complete():
    assert set(FLATTEN) == set(Op)
    assert set(SPELLINGS) == {*LEAVES, *CELLWISE}
