"""An emitted test calls the code as the check did, in every form."""

import runpy
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest

from tests.formula.test_forms import FORMS, QUERY, RULES
from verifier.formula.catalogue import locate
from verifier.formula.load import load
from verifier.model.results import Counterexample, Evaluation, IndexReport, Result, Verdict
from verifier.report.emitted import render
from verifier.report.outcome import Judged, Outcome, Ruling, Status

STREAMS = ((1, 2), (0, 0), (4, 0))


def emit(target, index, gap_code, parameters=None, **settings):
    """The test for a counterexample on which the formula gave `index`."""
    source = replace(locate(target), **settings)
    formula = load(source)
    rewards = tuple(formula.payout.rewards(index, 2))
    evaluation = Evaluation(streams=STREAMS, users=(0, 3), index=index, rewards=rewards)
    example = Counterexample(
        streams=STREAMS,
        explanation="",
        gap=1,
        gap_code=gap_code,
        evaluations=(evaluation,),
        parameters=parameters or {},
    )
    result = Result(
        axiom="x", verdict=Verdict.VIOLATED, scope="", method="", counterexample=example
    )
    report = IndexReport(
        name=target,
        results=(result,),
        recipe=formula.recipe,
        money=formula.money,
        share=formula.share,
        parameters=formula.parameters,
    )
    judged = Judged(report=report, rulings={"x": Ruling(status=Status.FAILED)}, sources=(source,))
    file = Path("tests/test_found.py")
    file.parent.mkdir(exist_ok=True)
    file.write_text(render(Outcome(formulas=(judged,)), file))
    (test,) = [x for name, x in runpy.run_path(str(file)).items() if name.startswith("test_")]
    return test


def fails_on_its_gap(test):
    """Whether it fails at its last line. Any other failure is raised."""
    try:
        test()
    except AssertionError as error:
        if error.args:
            raise
        return True
    return False


@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_its_scores(project, name):
    project.write("payout.py", RULES)
    project.write("payout.sql", QUERY)
    target = "payout.sql" if name == "sql" else f"payout.py:{name}"
    takes = "events" if name.startswith("log") else None
    test = emit(target, (9, 0, 16), "1 * (list(index[0]) == [9, 0, 16])", takes=takes)
    assert fails_on_its_gap(test)
    assert ("verifier." in project.read("tests/test_found.py")) == (name == "sql")


def test_money_in_a_package_with_a_range_and_a_domain_until_it_is_mended(project):
    code = (
        "from .rates import BONUS\n"
        "def domain(t, pool):\n    return t.shape[1] > 1 and pool == 1000\n"
        "def split(pool: int, totals: dict[str, int], times=1):\n"
        "    return {a: times * BONUS * pool * n // 7 for a, n in totals.items() if n}\n"
    )
    project.write("src/shop/__init__.py", "")
    project.write("src/shop/pay.py", code)
    project.write("src/shop/rates.py", "BONUS = 2")
    terms = {"fee": Fraction(1000), "share": Fraction(1, 2)}
    gap = "sum(rewards[0]) - 4000"
    test = emit("shop.pay:split", (2571, 0, 3428), gap, {"times": Fraction(3)}, **terms)
    assert fails_on_its_gap(test)
    project.write("src/shop/rates.py", "BONUS = 1.0")
    assert not fails_on_its_gap(test)


@pytest.mark.parametrize(("share", "fails"), [(1, True), (Fraction(1, 2), False)])
def test_scores_are_scaled_to_the_share(project, share, fails):
    project.write("payout.py", project.PRO_RATA)
    gap = "1 * (abs(sum(rewards[0]) - 2) < 1e-9)"
    assert fails_on_its_gap(emit("payout.py", (3, 0, 4), gap, share=Fraction(share))) == fails
