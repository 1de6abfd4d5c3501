"""The normal form has the value of the term that it came from, in every cell of every problem."""

from contextlib import suppress
from functools import partial

import pytest

from tests.proof.prover_tools import (
    COLUMN,
    PROBLEMS,
    ROW,
    M,
    N,
    T,
    bare_prover,
    counterexample,
    number,
    random_condition,
    random_term,
    seeded,
    values,
)  # fmt: skip
from verifier.model.budget import MS, Budget, Exhausted
from verifier.proof.logic.algebra import Algebra, TooLarge
from verifier.terms import terms
from verifier.terms.terms import (
    ARTIST,
    ONE,
    USER,
    ZERO,
    add,
    div,
    eq,
    indicator,
    le,
    lt,
    mul,
    sub,
    total,
)  # fmt: skip

PLAYED, TWO = indicator(lt(ZERO, T)), number(2)
SHIFTED, TOP = sub(T, ONE), terms.largest(USER, T)

IDENTITIES = {
    "x / x": (div(T, T), indicator(terms.negate(eq(T, ZERO)))),
    "a sum over itself": (div(SHIFTED, SHIFTED), indicator(terms.negate(eq(T, ONE)))),
    "1 / (1 / x)": (div(ONE, div(ONE, T)), T),
    "1 / (x y)": (div(ONE, mul(T, ROW)), mul(div(ONE, T), div(ONE, ROW))),
    "an indicator squared": (mul(PLAYED, PLAYED), PLAYED),
    "an indicator as a divisor": (div(ONE, PLAYED), PLAYED),
    "an indicator in a divisor": (div(TWO, add(ONE, PLAYED)), sub(TWO, PLAYED)),
    "opposite conditions": (add(indicator(le(T, TWO)), indicator(lt(TWO, T))), ONE),
    "a negative factor in a comparison": (indicator(lt(mul(number(-2), T), ZERO)), PLAYED),
    "min and max": (add(terms.minimum(T, TWO), terms.maximum(T, TWO)), add(T, TWO)),
    "linearity": (total(USER, add(mul(TWO, T), ONE)), add(mul(TWO, ROW), M)),
    "a sum of ones": (total(ARTIST, ONE), N),
    "a factor leaves a sum": (total(ARTIST, mul(T, COLUMN)), mul(COLUMN, COLUMN)),
    "two sums swap": (total(ARTIST, ROW), total(USER, COLUMN)),
    "a factor moves in before a swap": (
        total(ARTIST, mul(TOP, ROW)),
        total(USER, total(ARTIST, mul(TOP, T))),
    ),
}
WITH_FACTS = {
    "a total is not 0": (total(ARTIST, total(USER, div(T, COLUMN))), M),
    "a guard that always holds": (terms.maximum(COLUMN, ONE), COLUMN),
    "a guard on a factor": (mul(PLAYED, T), T),
    "a guard against a factor": (mul(indicator(eq(T, ZERO)), T), ZERO),
    "a count capped at 1": (terms.minimum(T, ONE), PLAYED),
    "a positive divisor is cleared": (
        indicator(lt(div(TWO, COLUMN), ONE)),
        indicator(lt(TWO, COLUMN)),
    ),
    "sums merge and cancel": (
        total(ARTIST, total(USER, div(add(T, ROW), add(COLUMN, total(USER, COLUMN))))),
        M,
    ),
}
FALLACIES = {
    "x / x is 1": (div(T, T), ONE),
    "x y / x is y": (div(mul(SHIFTED, ROW), SHIFTED), ROW),
    "a row's shares add up to 1": (total(USER, div(T, ROW)), ONE),
    "a sum captures the outer cell": (mul(T, COLUMN), total(ARTIST, mul(T, T))),
    "a sum captures the outer user": (
        total(ARTIST, mul(T, ROW)),
        total(USER, total(ARTIST, mul(T, T))),
    ),
    "a sum forgets how often it adds": (total(ARTIST, COLUMN), COLUMN),
    "a sum swaps with a maximum": (
        total(ARTIST, terms.largest(USER, T)),
        terms.largest(USER, COLUMN),
    ),
    "a share capped at 1 is an indicator": (terms.minimum(div(T, TWO), ONE), PLAYED),
    "a negative count capped at 1 is an indicator": (
        terms.minimum(SHIFTED, ONE),
        indicator(lt(ONE, T)),
    ),
    "a divisor that may be 0 is cleared": (indicator(lt(div(TWO, T), ONE)), indicator(lt(TWO, T))),
}


@pytest.mark.parametrize("name", [*IDENTITIES, *WITH_FACTS])
def test_each_rewrite_is_true_and_is_applied(name):
    a, b = (IDENTITIES | WITH_FACTS)[name]
    algebra = Algebra() if name in IDENTITIES else bare_prover().algebra
    assert counterexample(eq(a, b)) is None
    assert algebra.simplify(a) is algebra.simplify(b)


@pytest.mark.parametrize("name", FALLACIES)
def test_a_fallacy_is_not_proved(name):
    claim = eq(*FALLACIES[name])
    assert counterexample(claim) is not None
    assert not bare_prover().valid(claim)


def test_random_terms_keep_their_values():
    changed = 0
    for term in seeded(random_term, 150, 3):
        with suppress(TooLarge):
            normal = Algebra().simplify(term)
            assert counterexample(eq(term, normal)) is None, term
            changed += normal is not term
    assert changed > 90


def test_random_terms_keep_their_values_where_the_assumption_holds():
    compared = 0
    for term, assumption in zip(
        seeded(random_term, 30, 2), seeded(random_condition, 30, 0, seed=1), strict=True
    ):
        if any(all(values(assumption, t)) for t in PROBLEMS):
            normal = bare_prover(assumption).simplify(term)
            assert counterexample(eq(term, normal), assumption) is None, (term, assumption)
            compared += 1
    assert compared > 12


def test_a_summand_adds_up_to_its_term():
    for body in seeded(random_term, 60, 2):
        term = add(mul(total(USER, body), ROW), M, ROW, ONE)
        g = Algebra().summand(term)
        assert counterexample(eq(total(USER, g), term)) is None, term


def test_a_budget_that_runs_out_leaves_the_caches_right_and_complete():
    true, false = le(ZERO, total(USER, div(T, COLUMN))), lt(ZERO, ROW)
    interrupted = 0
    for units in range(0, 12 * MS, 2 * MS):
        prover = bare_prover()
        interrupted += isinstance(Budget(units).run(partial(prover.valid, true)), Exhausted)
        assert prover.valid(true)
        assert not prover.valid(false)
    assert interrupted > 3


def test_minus_one_and_minus_two_do_not_tie_in_the_order_of_factors():
    a, b = (indicator(lt(number(k), T)) for k in (1, 2))
    algebra = Algebra()
    assert algebra.simplify(mul(a, b)) is algebra.simplify(mul(b, a))


def test_a_constant_too_long_to_write_down_gives_no_proof_and_no_crash():
    assert not bare_prover().valid(le(mul(number(3**20000), T), add(ROW, ONE)))
