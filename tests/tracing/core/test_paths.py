"""Following branches, and keeping an exact run exact."""

from fractions import Fraction

from tests.tracing.harness import formula_of
from verifier.model.problem import Problem
from verifier.terms import terms
from verifier.tracing.core.paths import branch, follow
from verifier.tracing.trace import Tracer


def test_an_oracle_that_changes_its_mind_cannot_hide_a_path():
    first, second = (terms.lt(terms.var(name), terms.ONE) for name in "ab")
    asked = []

    def impossible(condition):
        """Right about `first`, but only when it has the budget: the first time."""
        asked.append(condition)
        return condition is first and asked.count(first) == 1

    paths = follow(lambda: (branch(first), branch(second)), impossible, most=9)
    assert [outcome for _, outcome in paths] == [(False, True), (False, False)]


def test_quotients_of_plain_integers_stay_exact():
    formula = formula_of("def index(t): return t.sum(axis=1) * (1 / len(t) + 2 / len(t))")
    assert Tracer(formula).exact(Problem.of([[1]] * 10))[0] == Fraction(3, 10)
