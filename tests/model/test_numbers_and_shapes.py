"""Small parts on which certificates rest."""

from fractions import Fraction
from itertools import product

import pytest

from verifier.model.numbers import read_float
from verifier.model.witness import shapes_before
from verifier.proof.bounded.fixed import _ShapeProver, cells
from verifier.proof.logic.solver import Solver
from verifier.search.finding.enumeration import matrices
from verifier.terms import terms
from verifier.terms.evaluate import Evaluator


@pytest.mark.parametrize(
    ("written", "meant"), [(0.7, "7/10"), (1 / 3, "1/3"), (1e-9, "1/1000000000"), (-2 / 7, "-2/7")]
)
def test_a_float_is_read_as_it_was_meant(written, meant):
    assert read_float(written) == Fraction(meant)


def test_shapes_go_by_cells_and_then_by_users():
    assert shapes_before((2, 2)) == [(1, 1), (2, 1), (1, 2), (3, 1), (1, 3), (4, 1)]


@pytest.mark.parametrize(("artists", "users", "total"), [(1, 3, 5), (3, 1, 4), (2, 3, 5)])
def test_enumeration_gives_every_problem_once(artists, users, total):
    rows = list(product(range(total + 1), repeat=users))
    every = [
        t
        for t in product(rows, repeat=artists)
        if sum(map(sum, t)) == total and all(map(any, zip(*t, strict=True)))
    ]
    assert sorted(matrices((artists, users), total)) == every


@pytest.mark.parametrize("weights", [(1, 1, 0, 0), (1, 0, 2, 0), (2, 1, 3, 1), (1, 1, -1, 1)])
def test_the_linear_shortcut_agrees_with_brute_force(weights):
    rows = cells(2, 2)
    flat = [*rows[0], *rows[1]]
    prover = _ShapeProver(rows, Solver(), Evaluator({}))
    problems = [x for x in product(range(6), repeat=4) if x[0] + x[2] and x[1] + x[3]]
    values = {sum(w * x for w, x in zip(weights, counts, strict=True)) for counts in problems}
    total = terms.add(*(terms.mul(terms.const(w), x) for w, x in zip(weights, flat, strict=True)))
    for bound in range(5):
        c = terms.const(bound)
        questions = {
            terms.le(total, c): min(values) <= bound,
            terms.lt(total, c): min(values) < bound,
            terms.eq(total, c): bound in values,
            terms.negate(terms.le(c, total)): min(values) < bound,
            terms.negate(terms.lt(c, total)): min(values) <= bound,
            terms.negate(terms.eq(total, c)): True,
        }
        for question, possible in questions.items():
            assert prover._unsat(question) is not possible, question
