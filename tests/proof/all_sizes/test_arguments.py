"""Each axiom's argument, asked directly, so that no search can hide a false proof."""

from functools import cache

import pytest

from tests.proof.prover_tools import subject
from verifier.axioms.comparison import same_rewards
from verifier.axioms.declare import axiom
from verifier.axioms.registry import BUILT_IN
from verifier.model.budget import MS, Budget
from verifier.model.request import Options
from verifier.proof.all_sizes import generic
from verifier.proof.all_sizes.arguments import ARGUMENTS
from verifier.proof.all_sizes.prove import by_argument, prove
from verifier.proof.logic.prover import Prover
from verifier.proof.outcomes import Proved, Unproved
from verifier.search.finding.enumeration import Enumeration
from verifier.search.instances.scores import ScoreCache
from verifier.search.instances.tester import Tester
from verifier.terms import terms
from verifier.tracing.trace import Trace

SUBSCRIPTIONS = "reasonable-lower-bound core-selection click-fraud-proofness bribery-proofness"

# A formula, its domain, and axioms that it has.
TRUE = [
    ("row / row.sum() * m", None, "homogeneity equal-global-impact strong-sybil-proofness"),
    ("paid(divided(t), 100)", None, f"{SUBSCRIPTIONS} fraud-proofness sybil-proofness"),
    ("paid(np.sqrt(row), m)", None, "well-defined engagement-monotonicity pigou-dalton"),
    ("divided(np.minimum(t, 3))", None, "additivity engagement-monotonicity"),
    ("np.minimum(row, 5)", None, "well-defined engagement-monotonicity equal-individual-impact"),
    ("np.minimum(t, 3).sum(axis=1)", None, "pigou-dalton no-free-ridership"),
    ("np.log1p(t).sum(axis=1)", None, "pigou-dalton anonymity neutrality"),
    ("(t**0.75).sum(axis=1)", None, "pigou-dalton"),
    ("row * (t > 0).sum(axis=1)", None, "homogeneity"),
    ("t.max(axis=1)", None, "homogeneity"),
    ("(t / t.max(axis=0)).sum(axis=1)", None, "independence-of-null-artists"),
    ("np.where(row >= 3, row, 0)", "(row >= 3).any()", "well-defined"),
    ("np.where(t >= 3, t, 0).sum(axis=1)", "t.max() >= 3", "well-defined"),
    ("t @ (column >= 3)", "(column >= 3).any()", "well-defined"),
    ("np.where(row >= 3, row, 0) if (row >= 3).any() else row", None, "well-defined"),
    ("divided(t) if m <= 3 else row", "m <= 3", f"{SUBSCRIPTIONS} additivity"),
    ("t @ (users + 1)", None, "additivity homogeneity"),
]

# A formula, its domain, and axioms that it comes close to having.
FALSE = [
    ("(t / row[:, None]).sum(axis=1)", None, "well-defined"),
    ("np.where(row >= 3, row, 0)", "(row >= 2).any()", "well-defined"),
    ("np.where(t >= 3, t, 0).sum(axis=1)", "(row >= 3).any()", "well-defined"),
    ("row - 1", None, "well-defined homogeneity"),
    ("np.maximum(row, 1)", None, "homogeneity"),
    ("t.max(axis=1) + (row > 0)", None, "homogeneity"),
    ("row * m", None, "additivity"),
    ("row * n", None, "independence-of-null-artists"),
    ("t @ (1 + t.min(axis=0))", None, "independence-of-null-artists equal-individual-impact"),
    ("t @ (t + 1).sum(axis=0)", None, "independence-of-null-artists sybil-proofness"),
    ("t @ (users + 1)", None, "anonymity equal-individual-impact equal-global-impact"),
    ("divided(t) * (users.sum() + 1)", None, "equal-global-impact additivity"),
    ("divided(t + 1)", None, "reasonable-lower-bound core-selection no-free-ridership"),
    ("divided(t * (row[:, None] == row.max()) * 99 + t)", None, "click-fraud-proofness"),
    ("divided(t + (m == 2) * 99 * (t == 0))", None, "fraud-proofness"),
    ("row", None, f"{SUBSCRIPTIONS} fraud-proofness"),
    ("divided(t)", None, "strong-sybil-proofness pigou-dalton"),
    ("row + 1", None, "sybil-proofness strong-sybil-proofness"),
    ("t @ (1 / column**2)", None, "engagement-monotonicity"),
    ("(t / column) ** 2 @ np.ones(m)", None, "engagement-monotonicity"),
    ("np.where(row == 2, 0.5, row)", None, "engagement-monotonicity"),
    ("(row - 2 * row.sum()) * -1", None, "engagement-monotonicity"),
    ("(t**1.5).sum(axis=1)", None, "pigou-dalton"),
    ("-(-(t**2)).sum(axis=1)", None, "pigou-dalton"),
    ("np.sqrt(t) @ (9.0 * users + 1)", None, "pigou-dalton"),
    ("np.sqrt(np.maximum(t - 2, 0)).sum(axis=1)", None, "pigou-dalton"),
]  # fmt: skip

CAPPED = "t @ np.minimum(1, 9 / column)"
REFACTORINGS = [
    ("row", "t.mean(axis=1)"),
    ("np.log1p(row)", "np.log10(row + 1)"),
    (CAPPED, "t @ (9 / np.maximum(column, 9))"),
    (CAPPED, "paid(t @ np.where(column >= 9, 9 / column, 1), m)"),
    (CAPPED, "3 * t @ np.where(column < 10, 1, 9 / column)"),
    ("np.where(row >= 9, row, 0)", "row * (row > 8)"),
    ("divided(t > 0)", "divided(t >= 1)"),
    ("divided(np.sqrt(t))", "divided(np.where(t > 0, t**0.5, 0))"),
]
CHANGES = [
    (CAPPED, "t @ np.where(column > 10, 9 / column, 1)"),
    ("np.where(row >= 9, row, 0)", "row * (row > 9)"),
    ("row", "row * (m != 7)"),
    ("row + 1", "(2 * t).sum(axis=1) + 1"),
    ("divided(t)", "divided(t * (t != 10**7))"),
]


@pytest.fixture
def no_samples(monkeypatch):
    """The samples would refute a false step's conclusion before the step was tried."""
    monkeypatch.setattr(generic, "Prover", lambda assumption, solver, _: Prover(assumption, solver))


cached_subject, without_samples = cache(subject), cache(subject)


def cases(table):
    return [(formula, domain, name) for formula, domain, names in table for name in names.split()]


def violation(name, formula, work):
    values = ScoreCache(formula.formula, formula.tracer, formula.cost)
    trial = Tester(BUILT_IN[name], [values], Options())
    shapes = ((2, 1), (1, 2), (2, 2), (3, 1), (3, 2), (2, 3))
    return any(Enumeration(trial, shape).smallest(Budget(work), 12) for shape in shapes)


@pytest.mark.parametrize(("formula", "domain", "name"), cases(TRUE))
def test_it_is_proved_and_no_small_problem_disagrees(formula, domain, name):
    outcome = by_argument(BUILT_IN[name], [cached_subject(formula, domain).any_shape])
    assert isinstance(outcome, Proved), outcome
    assert not violation(name, cached_subject(formula, domain), 3 * MS)


@pytest.mark.parametrize(("formula", "domain", "name"), cases(FALSE))
@pytest.mark.usefixtures("no_samples")
def test_a_near_miss_is_not_proved(formula, domain, name):
    near_miss = without_samples(formula, domain)
    assert violation(name, near_miss, 150 * MS)
    assert isinstance(near_miss.any_shape, generic.GenericIndex)
    assert isinstance(by_argument(BUILT_IN[name], [near_miss.any_shape]), Unproved)


def test_every_argument_has_a_formula_that_passes():
    covered = {BUILT_IN[name] for *_, name in cases(TRUE)}
    assert covered | {same_rewards} == set(ARGUMENTS)


@pytest.mark.parametrize(("old", "new"), REFACTORINGS)
def test_a_refactoring_pays_the_same(old, new):
    assert isinstance(subject(old).prove(same_rewards, subject(new)), Proved)


@pytest.mark.parametrize(("old", "new"), CHANGES)
@pytest.mark.usefixtures("no_samples")
def test_a_change_does_not(old, new):
    assert "could not show" in subject(old).prove(same_rewards, subject(new)).reason


def test_a_comparison_within_a_domain_says_so():
    old, new = subject("row"), subject("row * (m != 7)", "m < 7")
    assert "domain" in old.prove(same_rewards, new).steps[0].text
    assert "domain" not in old.prove(same_rewards, old).steps[0].text


def test_an_axiom_cannot_borrow_an_argument_by_its_name():
    impostor = axiom("neutrality", "Anything.")(BUILT_IN["additivity"].definition)
    assert isinstance(prove(impostor, [subject("row * m").any_shape]), Unproved)


def test_a_score_that_varies_with_the_user_is_refused(monkeypatch):
    formula = subject("row")
    monkeypatch.setattr(formula.tracer, "index", lambda *_: Trace((terms.STREAMS,), terms.TRUE))
    assert "one number for each artist" in formula.prove(BUILT_IN["neutrality"]).reason
