"""Exit codes, with and without a baseline."""

import pytest

from verifier.gate.baseline import Earlier, load_baseline
from verifier.gate.judge import judge
from verifier.model.errors import VerifyError
from verifier.model.results import IndexReport, Result, Verdict
from verifier.report.outcome import Outcome


def judged(verdict, *, evidence="tested", required=("x",), before=None, bound=None, **fields):
    result = Result(axiom="x", verdict=Verdict(verdict), scope="", method="", bound=bound)
    return judge(
        IndexReport(name="f.py", results=(result,), **fields),
        required=required,
        evidence=Verdict(evidence),
        earlier={"x": before} if before else None,
    )


def code(*formulas):
    return Outcome(formulas=formulas).exit_code


@pytest.mark.parametrize(
    ("evidence", "codes"),
    [("tested", [0, 0, 0, 1, 3]), ("bounded", [0, 0, 3, 1, 3]), ("proved", [0, 3, 3, 1, 3])],
)
def test_evidence(evidence, codes):
    verdicts = ["proved", "bounded", "tested", "violated", "unknown"]
    assert [code(judged(verdict, evidence=evidence)) for verdict in verdicts] == codes
    assert {code(judged(verdict, evidence=evidence, required=())) for verdict in verdicts} == {0}


def test_an_error_comes_before_a_violation_and_that_before_too_little_evidence():
    assert code(judged("unknown"), judged("violated")) == 1
    assert code(judged("violated"), judged("proved", error="the worker died")) == 2


@pytest.mark.parametrize(
    ("before", "codes", "improvements"),
    [
        ("proved", [0, 3, 3, 1, 3], []),
        ("bounded", [0, 0, 3, 1, 3], ["proved"]),
        ("tested", [0, 0, 0, 1, 3], ["proved", "bounded"]),
        ("violated", [0, 0, 0, 0, 0], ["proved", "bounded", "tested"]),
        ("unknown", [0, 0, 0, 1, 0], ["proved", "bounded", "tested"]),
    ],
)
def test_with_a_baseline_only_a_regression_fails(before, codes, improvements):
    earlier = Earlier(Verdict(before), None, None)
    verdicts = ["proved", "bounded", "tested", "violated", "unknown"]
    now = {verdict: judged(verdict, evidence="proved", before=earlier) for verdict in verdicts}
    assert [code(formula) for formula in now.values()] == codes
    assert [v for v, formula in now.items() if formula.rulings["x"].improvement] == improvements


def test_a_smaller_bound_is_weaker_evidence_and_a_larger_one_an_improvement():
    earlier = Earlier(Verdict.BOUNDED, (4, 4), None)
    assert code(judged("bounded", bound=(3, 5), before=earlier)) == 3
    assert not judged("bounded", bound=(4, 4), before=earlier).rulings["x"].improvement
    ruling = judged("bounded", bound=(5, 5), before=earlier).rulings["x"]
    assert ruling.improvement == "was bounded at 4x4, now bounded at 5x5"


def test_a_new_domain_cannot_hide_a_violation():
    assert code(judged("proved", domain="d", before=Earlier(Verdict.PROVED, None, None))) == 3
    assert code(judged("proved", domain="d", before=Earlier(Verdict.PROVED, None, "d"))) == 0
    assert code(judged("proved", before=Earlier(Verdict.PROVED, None, "d"))) == 0


ENTRY = '{"name": "%s", "results": [{"axiom": "x", "verdict": "violated"}]}'


def test_formulas_are_matched_by_name_and_the_unmatched_are_listed(project):
    entries = ", ".join(ENTRY % name for name in ("./a.py", "gone.py"))
    text = f'{{"schema": 1, "indices": [{entries}]}}'
    baseline = load_baseline(project.write("base.json", text.encode("utf-16")))
    found, notes = baseline.match([IndexReport(name="a.py"), IndexReport(name="new.py")])
    assert found == [baseline.entries[0], None]
    assert "new.py is not in the baseline" in notes[1] and "gone.py" in notes[2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not valid JSON"),
        ("[]", "not a report"),
        ('{"schema": 2, "indices": []}', "schema 2"),
        ('{"schema": 1, "indices": [], "audit": {}}', "is an audit"),
        ('{"schema": 1}', "'indices' is missing"),
        ('{"schema": 1, "indices": []}', "holds no verdict"),
        ('{"schema": 1, "indices": [' + ENTRY.replace("violated", "fine") + "]}", "'fine'"),
    ],
)
def test_a_faulty_baseline_is_an_error(project, text, message):
    with pytest.raises(VerifyError, match=f"base.json.*{message}"):
        load_baseline(project.write("base.json", text))


def test_a_wider_tolerance_cannot_hide_a_violation(project):
    project.write("f.py", project.PRO_RATA)
    flags = ["f.py", "--axiom", "additivity,equal-global-impact", "--max-streams", "4"]
    project.run(*flags, "--tolerance", "1/3", "-o", "base.json")
    assert project.run(*flags, "--tolerance", "1/3", "--baseline", "base.json").code == 0
    run = project.run(*flags, "--tolerance", "0.5", "--baseline", "base.json")
    assert run.code == 3
    assert "additivity: was proved, now proved with a wider tolerance (0.5)" in run.out


def test_a_violation_that_a_new_domain_removes_is_an_improvement_with_a_caveat():
    formula = judged("proved", domain="d", before=Earlier(Verdict.VIOLATED, None, None))
    assert code(formula) == 0
    assert formula.rulings["x"].improvement == "was violated, now proved on a restricted domain (d)"
