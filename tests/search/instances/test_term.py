"""The term as a stand-in for slow code, and its rounding edges."""

import numpy as np
import pytest

from verifier.engine.traced import TracedFormula
from verifier.formula.load import load
from verifier.model.budget import Budget
from verifier.model.problem import Problem
from verifier.model.request import Source
from verifier.search.finding.enumeration import matrices
from verifier.search.instances.term import TermScores


def traced(index, **source):
    return TracedFormula(load(Source(name="rule", target=index, **source)))


def shares(t):
    return (t / t.sum(axis=0)).sum(axis=1)


@pytest.mark.parametrize(
    ("index", "has_edges"),
    [
        (lambda t: np.floor(100 * shares(t)), True),
        (lambda t: shares(t) * (shares(t) >= 1), True),
        (lambda t: 1 + (shares(t) - 0.3 > 0), True),
        (lambda t: shares(t) + (shares(t) > 0), False),
        (lambda t: np.minimum(shares(t), 1.5), False),
        (lambda t: np.where(shares(t) > 1.5, 1.5, shares(t)), False),
        (lambda t: shares(t) * (t.sum(axis=1) >= 1000), False),
    ],
)
def test_an_edge_is_a_jump_at_a_value_that_is_not_whole(index, has_edges):
    assert bool(traced(index).model.edges) is has_edges


@pytest.mark.parametrize("prepared", [False, True])
def test_the_term_answers_as_slow_code_would_and_spares_most_calls(monkeypatch, prepared):
    formula = traced(
        lambda t: np.floor(shares(t) * 1.3) * (7 - t.sum(axis=1)) / (t.sum() - 5),
        domain=lambda t: t.max() < 5,
    )
    monkeypatch.setattr(formula.cost, "of", lambda *_: 10_000)
    screen, real = formula.screen(formula.scores()), formula.scores()
    assert isinstance(screen, TermScores)
    problems = [Problem.of(t) for total in (4, 5, 7) for t in matrices((2, 3), total)]
    budget = Budget(0)
    screen.prepare(problems if prepared else [])
    answers = [screen.floats(t) for t in problems]
    assert budget.spent < len(problems) * 10_000 / 4
    expected = [real.floats(t) for t in problems]
    assert [type(x) for x in answers] == [type(x) for x in expected]
    assert len({type(x) for x in answers}) == 3
    for ours, theirs in zip(answers, expected, strict=True):
        assert not isinstance(ours, list) or ours == pytest.approx(theirs)


def test_an_answer_that_another_axiom_left_costs_the_same():
    formula, t = traced(shares), Problem.of([[1, 2], [3, 0]])
    spent = []
    for scores in (formula.scores(), formula.scores()):
        budget = Budget(0)
        scores.floats(t)
        spent.append(budget.spent)
    assert spent[0] == spent[1] > 0


def test_a_rank_of_remainders_has_landmarks():
    def index(t):
        rest = [x % 7 for x in t.sum(axis=1)]
        return [1 + 40 * (x == sorted(rest)[0]) for x in rest]

    formula = traced(index)
    assert formula.model
    assert 7 in formula.landmarks
