"""The order of work for one axiom, run in this process."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from tests.engine.deciding import last, results, traced
from verifier import Claim, axiom, verify
from verifier.axioms.registry import BUILT_IN
from verifier.engine import cautions
from verifier.engine.decide import reconsider
from verifier.engine.job import Job
from verifier.engine.leads import leads_from
from verifier.engine.searches import Searches, first
from verifier.model.problem import Problem
from verifier.model.request import Options, Source
from verifier.model.results import Counterexample
from verifier.model.rewards import Money
from verifier.proof.outcomes import Proved, Unproved
from verifier.search.finding.by_solver import ShapeSweep
from verifier.search.finding.survey import Survey


def shares(t):
    return (t / t.sum(axis=0)).sum(axis=1)


def in_dimes(t):
    return np.floor(10 * shares(t)) + 1


def test_floats_refute_a_proof_on_a_rounding_edge():
    formula = traced(in_dimes)
    assert isinstance(formula.prove(BUILT_IN["anonymity"]), Proved)
    result = next(results(formula, "anonymity"))
    example = result.counterexample
    before, after = (in_dimes(np.array(t, float)) for t in (example.streams, example.changed))
    assert not np.allclose(before, after)
    assert (result.rounding_edge, result.warnings, example.exact) == (True, (), False)


def test_a_proof_and_a_minimum_say_that_they_rest_on_an_edge():
    formula = traced(in_dimes)
    proof, smallest = last(formula, "neutrality"), last(formula, "equal-individual-impact")
    assert (proof.verdict, smallest.counterexample.minimal) == ("proved", True)
    assert all(r.rounding_edge and "rounding edge" in r.scope for r in (proof, smallest))
    assert not last(shares, "neutrality").rounding_edge


def test_a_proof_that_is_overruled_off_any_edge_is_our_fault(monkeypatch):
    formula = traced(lambda t: np.minimum(t, 50).sum(axis=1))
    true_proof = last(formula, "neutrality")
    monkeypatch.setattr(formula, "prove", lambda *_: Proved(()))
    overruled = next(results(formula, "homogeneity"))
    assert overruled.verdict == "violated"
    assert (overruled.warnings, overruled.rounding_edge) == ((cautions.OUR_FAULT,), False)
    assert cautions.after_a_fault([true_proof])[0].verdict == "proved"
    assert cautions.after_a_fault([true_proof, overruled])[0].verdict == "tested"


def with_a_lost_branch(real):
    """Traced as pro-rata."""
    formula = traced(lambda t: t.sum(axis=1))
    assert formula.model
    formula.formula.index = replace(formula.formula.index, function=real)
    return formula


@pytest.mark.parametrize(
    "real",
    [
        lambda t: t.sum(axis=1) + (len(t) > 700),
        lambda t: t.sum(axis=1) + (t.shape[1] == 450),
        lambda t: t.sum(axis=1) + (t == 4321).any(axis=1),
    ],
)
def test_a_branch_that_the_tracer_lost_shows_at_the_codes_own_constants(real):
    assert isinstance(with_a_lost_branch(real).prove(BUILT_IN["additivity"]), Unproved)


def test_any_counterexample_that_contradicts_the_term_is_our_fault():
    formula = with_a_lost_branch(lambda t: t.sum(axis=1) + 1)
    formula.survey = Survey()
    assert next(results(formula, "equal-global-impact")).warnings == (cautions.OUR_FAULT,)


def test_no_proof_stands_on_a_term_that_a_rare_path_contradicts():
    def rule(t):
        return t.sum(axis=1) * (2 if t.shape[1] > 3000 else 1)

    formula = traced(rule)
    assert formula.model
    formula.formula.index = replace(formula.formula.index, function=lambda t: t.sum(axis=1))
    proof = formula.prove(BUILT_IN["neutrality"])
    assert isinstance(proof, Unproved)
    assert "by 3001" in proof.reason


def test_a_rare_path_that_raises_prevents_a_proof_even_beyond_the_limits(hasty):
    formula = traced(lambda t: t.sum(axis=1) * (2 if t.shape[1] > 90 else 1))
    assert formula.model
    slipping = lambda t: t.sum(axis=1) * (int("two") if t.shape[1] > 90 else 1)  # noqa: E731
    formula.formula.index = replace(formula.formula.index, function=slipping)
    result = last(formula, "well-defined", max_artists=2, max_users=2, max_streams=3)
    assert result.verdict == "tested"
    assert "ValueError" in result.reason


def test_a_path_that_no_workable_problem_takes_is_named():
    def rule(t):
        if t.shape[1] > 10**9:
            return shares(t)
        return t.sum(axis=1) * (2 if t.sum() == 77_777 else 1)

    (path,) = traced(rule).survey.never_ran
    line = rule.__code__.co_firstlineno + 1
    assert f"line {line} of test_decide.py is true" in cautions.never_ran("rule", path)


def test_a_division_by_zero_in_an_axiom_caps_its_verdict(hasty):
    @axiom("paid-streams", "No stream earns a negative amount.")
    def paid_streams(t, case):
        i = case.artist(t)
        return Claim(case.rewards(t)[i] / sum(t.row(i)), ">=", 0)

    result = last(shares, paid_streams, max_artists=2, max_users=2)
    assert result.verdict == "tested"
    assert "t = [[" in result.reason
    assert "case.assume(sum(t.row(i)) != 0)" in result.reason


def test_a_negligible_gap_gives_way_to_a_telling_one():
    def rule(t):
        return (np.minimum(t, 9) / (t.sum(axis=0) + 1e-13)).sum(axis=1)

    result = last(rule, "equal-global-impact")
    assert (result.counterexample.streams, result.counterexample.minimal) == (((1, 10),), False)
    assert "negligible" in result.reason


def test_few_cases_are_a_warning_unless_there_are_no_more(hasty):
    def rule(t):
        return np.array([float.fromhex(float(total).hex()) for total in t.sum(axis=1)])

    narrow = traced(rule, domain=lambda t: t.size == 1 and t.sum() < 6)
    assert "cases applied, and more exist" in next(results(narrow, "well-defined")).warnings[0]
    limits = {"max_artists": 1, "max_users": 1, "max_streams": 2}
    assert next(results(narrow, "well-defined", **limits)).warnings == ()


def test_the_region_behind_a_quorum_and_a_minimum_is_found():
    def rule(t):
        least = [min(row[row > 0], default=0) for row in t]
        return [
            float.fromhex(float(x).hex()) * (x >= 800) * (sum(row > 0) >= 11)
            for x, row in zip(least, t, strict=True)
        ]

    searches = Searches(BUILT_IN["reasonable-lower-bound"], [traced(rule)], Options())
    assert first(searches.thorough()).violation.witness.shape[1] >= 11


def behind_a_quorum(t):
    least = np.array([float.fromhex(float(min(row[row > 0], default=0)).hex()) for row in t])
    scores = least * (least >= 800) * ((t > 0).sum(axis=1) >= 23)
    return scores / max(scores.sum(), 1)


def test_a_rival_at_the_quorum_breaks_an_axiom_that_removes_a_user():
    lead = Counterexample(streams=((1,) * 23, (800,) * 23), explanation="")
    formulas, axiom = [traced(behind_a_quorum)], BUILT_IN["equal-individual-impact"]
    found = next(reconsider(axiom, formulas, Options(), leads_from([lead])))
    assert np.shape(found.counterexample.streams)[1] >= 24


def test_no_shape_is_traced_for_an_empty_bound(hasty, monkeypatch):
    shapes, solve = [], ShapeSweep.solve
    monkeypatch.setattr(ShapeSweep, "solve", lambda *x: shapes.extend(x[1]) or solve(*x))
    crowded = traced(
        lambda t: np.sort(t, axis=1).cumsum(axis=1)[:, -1], domain=lambda t: len(t) > 5
    )
    assert last(crowded, "homogeneity").verdict == "tested"
    assert (2, 2) in shapes
    assert (3, 3) not in shapes


def test_a_user_is_added_just_below_a_step_in_size():
    def rule(t):
        lift = (t.shape[1] // 11) * 3 * (t.sum(axis=1) == t.sum(axis=1).min())
        return shares(t) + lift

    example = next(results(rule, "fraud-proofness")).counterexample
    assert len(example.streams[0]) >= 10


def test_one_axioms_counterexample_breaks_another():
    def rule(t):
        return t.sum(axis=1) if t[0, 0].hex() == "0x1.518d000000000p+16" else shares(t)

    fraud = Counterexample(
        streams=((1, 0, 0), (0, 1, 1)), changed=((86413, 0, 0), (0, 1, 1)), explanation=""
    )
    for name in ("bribery-proofness", "core-selection"):
        found = reconsider(BUILT_IN[name], [traced(rule)], Options(), leads_from([fraud]))
        assert next(found).method == "another axiom's counterexample"
    assert not list(
        reconsider(BUILT_IN["anonymity"], [traced(shares)], Options(), leads_from([fraud]))
    )


def test_the_worst_case_grows_to_the_limits(hasty):
    limits = {"max_artists": 9, "max_users": 80, "max_streams": 100_000}
    example = last(lambda t: t.sum(axis=1), "core-selection", worst=True, **limits).counterexample
    assert example.gap > 78


def test_problems_that_cost_a_factorial_are_left_out():
    def rule(t):
        firsts = np.zeros(len(t))
        for order in itertools.permutations(range(len(t))):
            firsts[order[0]] += 1
        return firsts * t.sum(axis=1)

    tester = Searches(BUILT_IN["well-defined"], [traced(rule)], Options()).tester
    assert tester.is_defined(Problem.of([[1]] * 6))
    assert not tester.is_defined(Problem.of([[1]] * 14))
    assert tester.is_defined(Problem.of([[1] * 300]))
    assert tester.skips == 1


@pytest.mark.parametrize(
    ("money", "wanted"),
    [(None, [0]), (Money(fee=5), [0, 1]), (Money(fee=5, unit=1), [0, 1, 2])],
)
def test_further_axioms_are_for_money_only(money, wanted):
    further = ("additivity", "pays-the-pool", "whole-units")
    job = Job(source=Source(name="rule", target=shares), axioms=("additivity",), if_money=further)
    assert [k for k in range(len(job.listed)) if job.wants(k, money)] == wanted


def test_a_counterexample_reaches_an_axiom_in_the_other_worker(hasty):
    @axiom("unlucky", "No artist is paid for one particular history.")
    def unlucky(t, case):
        case.assume(t.shape == (2, 3))
        changed = case.changed(t.with_rows([[8787, 0, 0], [0, 1, 1]]))
        return Claim(case.rewards(changed)[0], "<=", 1)

    def index(t):
        return t.sum(axis=1) if t[0, 0].hex() == "0x1.1298000000000p+13" else shares(t)

    report = verify(index, [unlucky, "core-selection"], max_artists=2, max_users=3)
    assert report["core-selection"].method == "another axiom's counterexample"
