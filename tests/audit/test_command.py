"""`verify-index audit`, from the arguments to the reports."""

import csv
import json
import re
from fractions import Fraction
from pathlib import Path

import jsonschema
import numpy as np
import pytest
from junitparser import Failure, JUnitXml

import verifier.audit.checks.groups
import verifier.audit.worker  # noqa: F401 (so that no worker has to import it again)
from verifier.audit import run as running
from verifier.audit.findings import StepStarted
from verifier.audit.scores import model
from verifier.cli import check, main
from verifier.cli.audit import parser
from verifier.formula.catalogue import locate
from verifier.formula.load import load
from verifier.workers.supervisor import Supervisor

ROOT = Path(__file__).parents[2]
PLAYS = "user,artist,plays\nann,Solo,10\nbob,Star,60\nbob,=1+1,10\ncy,Star,10\ncy,NA,10\n"
LOWER, CLICK = "reasonable-lower-bound", "click-fraud-proofness"
UNTRACEABLE = "def index(t):\n    return np.frombuffer(t.sum(axis=1).tobytes())\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("plays.csv").write_text(PLAYS)


@pytest.fixture
def run(capsys):
    def call(formula, *flags, data="plays.csv"):
        if "\n" in formula:
            Path("mine.py").write_text(f"import numpy as np\n{formula}")
            formula = "mine.py"
        return main(["audit", formula, data, *flags]), *capsys.readouterr()

    return call


@pytest.fixture
def report(run):
    def call(*arguments, **named):
        code, out, err = run(*arguments, "--format", "json", **named)
        assert code != 2, err
        data = json.loads(out)
        assert data["exit_code"] == code
        return data, {result["axiom"]: result for result in data["indices"][0]["results"]}

    return call


def save(t):
    rows = (f"u{j},a{i},{t[i, j]}\n" for j in range(t.shape[1]) for i in np.flatnonzero(t[:, j]))
    Path("plays.csv").write_text("user,artist,plays\n" + "".join(rows))
    return t


def random_plays(artists, users):
    rng = np.random.default_rng(0)
    t = rng.integers(1, 400, (artists, users)) * (rng.random((artists, users)) < 4 / artists)
    t[np.arange(max(t.shape)) % artists, np.arange(max(t.shape)) % users] += 1
    return save(t)


def rewards():
    with open("rewards.csv", newline="", encoding="utf-8") as file:
        return {row["artist"]: row for row in csv.DictReader(file)}


def test_the_papers_example_leaves_the_light_listener_short(report):
    Path("paper.csv").write_text("10,0\n0,90\n")
    data, results = report("pro-rata", data="paper.csv")
    for axiom in (LOWER, "core-selection"):
        found = results[axiom]
        assert (found["shortfall"], found["shortfall_exact"]) == (0.8, "4/5")
        assert (found["verdict"], found["users"], found["artists"]) == ("violated", ["a"], ["1"])
    assert data["exit_code"] == 1
    jsonschema.validate(data, json.loads((ROOT / "verifier/report/report.schema.json").read_text()))


@pytest.mark.parametrize(
    ("formula", "violated"),
    [
        ("user-centric", {"equal-individual-impact"}),
        ("pro-rata", {"equal-global-impact", LOWER, CLICK, "core-selection"}),
        ("shapley", {"homogeneity", "equal-individual-impact"}),
        ("scaled-user-centric", {"additivity", "equal-individual-impact"}),
    ],
)
def test_known_indices_fail_their_known_axioms_and_nothing_is_called_proved(
    report, formula, violated
):
    Path("plays.csv").write_text(PLAYS + "cy,Solo,10\nbob,Star,900\n")
    _, results = report(formula)
    assert {axiom: result["verdict"] for axiom, result in results.items()} == {
        axiom: "violated" if axiom in violated else "tested" for axiom in results
    }
    assert {a for a, r in results.items() if r["exhaustive"]} == {
        "well-defined",
        LOWER,
        "core-selection",
    }


def test_exit_codes_follow_what_is_required(run):
    assert run("pro-rata", "--require", "additivity", "--axiom", LOWER)[0] == 0
    assert run("pro-rata", "--axiom", LOWER, "--tolerance", "0.7")[0] == 0
    assert run("pro-rata", "--axiom", LOWER, "--tolerance", "0.69")[0] == 1
    Path("one.csv").write_text("user,artist,plays\nann,Solo,3\n")
    assert run("pro-rata", data="one.csv")[0] == 3


def test_the_reported_fraud_gains_what_it_says(report):
    t = random_plays(30, 40).astype(float)
    found = report("pro-rata", "--axiom", CLICK, "--fraud-streams", "5000")[1][CLICK]
    i, j = int(found["artist"][1:]), int(found["user"][1:])
    changed = t.copy()
    changed[:, j], changed[i, j] = 0, found["streams"]
    gain = 40 * (changed[i].sum() / changed.sum() - t[i].sum() / t.sum())
    assert (found["verdict"], found["streams"]) == ("violated", 5000)
    assert found["gain"] == pytest.approx(gain)
    assert found["counterexample"]["left"] == pytest.approx(gain)


def test_the_fraud_search_aims_at_the_formulas_own_constants(report):
    random_plays(30, 40)
    band = "def index(t):\n    s = t.sum(axis=0)\n"
    band += "    return (t / s * np.where((s > 7300) & (s < 7305), 2, 1)).sum(axis=1)\n"
    assert 7300 < report(band, "--axiom", CLICK)[1][CLICK]["streams"] < 7305


@pytest.mark.parametrize("name", ["artist-centric", "square-root"])
def test_sparse_rewards_are_the_real_functions(report, name):
    t = random_plays(900, 300)
    data, _ = report(name, "--axiom", LOWER, "--rewards", "rewards.csv")
    scores = load(locate(name)).scores(t.astype(float), range(300))
    paid = rewards()
    assert data["audit"]["evaluation"] == "sparse"
    assert [float(paid[f"a{i}"]["reward"]) for i in range(900)] == pytest.approx(
        scores / scores.sum() * 300, 1e-9
    )


def test_a_term_that_disagrees_with_the_function_is_dropped(report, monkeypatch):
    random_plays(900, 300)
    honest = model.SparseModel.in_memory
    monkeypatch.setattr(model.SparseModel, "in_memory", lambda self, plays: honest(self, plays) + 1)
    data, _ = report("pro-rata", "--axiom", LOWER)
    assert data["audit"]["evaluation"] == "dense"
    assert "other scores than its term" in data["indices"][0]["notes"][0]


def test_a_shortfall_far_below_rounding_is_found_exactly(report):
    guarded = "def index(t):\n    return (t / (t.sum(axis=0) + 1e-15)).sum(axis=1)\n"
    found = report(guarded, "--axiom", LOWER)[1][LOWER]
    assert 0 < Fraction(found["shortfall_exact"]) < 1e-15
    assert "--tolerance" in found["hints"][0]


def test_a_payout_that_is_not_additive_is_explained(report):
    assert "payout" in report("I4", "--axiom", "additivity")[1]["additivity"]["hints"][0]


def test_short_floats_fake_no_violation(report):
    random_plays(200, 100)
    single = (
        "def index(t):\n    t = t.astype('f4')\n    return (t / t.sum(0)).sum(1).astype(float)\n"
    )
    assert (
        report(single, "--require", f"{LOWER},{CLICK},additivity,homogeneity")[0]["exit_code"] == 0
    )


def test_an_untraceable_formula_runs_densely_or_is_refused(run, report):
    data, results = report(UNTRACEABLE, "--axiom", LOWER)
    assert (data["audit"]["evaluation"], results[LOWER]["shortfall"]) == (
        "dense",
        pytest.approx(0.7),
    )
    random_plays(900, 300)
    code, _, err = run(UNTRACEABLE, "--memory-limit", "10")
    assert code == 2
    assert "would need about 11 MB, and the limit is 10 MB" in err
    assert run("pro-rata", "--memory-limit", "1", "--axiom", LOWER)[0] == 1


def test_a_formula_with_no_index_on_the_data_names_the_artist(run, report):
    Path("plays.csv").write_text(PLAYS + "ann,Nobody,0\n")
    formula = "def index(t):\n    return (t * t / t.sum(axis=1, keepdims=True)).sum(axis=1)\n"
    _, results = report(formula)
    assert "artist Nobody" in results["well-defined"]["counterexample"]["explanation"]
    assert results[LOWER]["verdict"] == "unknown"
    code, _, err = run(formula, "--rewards", "rewards.csv")
    assert (code, Path("rewards.csv").exists(), "is not written" in err) == (1, False, True)


def test_data_outside_the_domain_is_inconclusive(report):
    formula = "def index(t):\n    return t.sum(axis=1)\ndef domain(t):\n    return t.sum() > 500\n"
    data, results = report(formula)
    assert (data["exit_code"], {r["verdict"] for r in results.values()}) == (3, {"unknown"})


def test_rewards_carry_money_the_other_formula_and_names_as_text(report):
    flags = ("--against", "pro-rata", "--fee", "10", "--rewards", "rewards.csv")
    against = report("user-centric", *flags)[0]["audit"]["against"]
    paid = rewards()
    assert list(paid) == ["Star", "Solo", "NA", "'=1+1"]
    assert paid["Solo"] == {
        "artist": "Solo", "streams": "10", "listeners": "1",
        "reward": "1", "reward_against": "0.3", "reward_change": "0.7",
        "payout": "10", "payout_against": "3", "payout_change": "7",
    }  # fmt: skip
    assert (against["moved"], against["gaining"], against["losing"]) == (pytest.approx(0.9), 2, 2)
    assert against["largest_losses"][0]["artist"] == "Star"


def test_equal_payouts_move_nothing(report):
    random_plays(30, 40)
    against = report("I4", "--against", "pro-rata", "--axiom", LOWER)[0]["audit"]["against"]
    assert (against["moved"], against["gaining"], against["losing"]) == (0, 0, 0)


def test_every_format_carries_the_finding_and_keeps_names_as_text(run):
    Path("plays.csv").write_text(PLAYS.replace("Solo", "<b>|\x1b[31m"))
    reports = [f"--report={kind}={kind}.out" for kind in ("markdown", "junit", "github")]
    _, text, _ = run("pro-rata", "--against", "user-centric", *reports)
    page, xml, notes = (Path(f"{k}.out").read_text() for k in ("markdown", "junit", "github"))
    for shown in (text, page, xml, notes):
        assert "user ann pays 1" in shown
        assert "\x1b" not in shown
    assert text.count("exactly 7/10") == 1
    assert text.startswith("Switching from user-centric to pro-rata moves ")
    assert "<b>" not in page
    assert re.search(r"\+0\.74.*\n0 +─+\n.*-0\.", page, re.DOTALL)
    (suite,) = JUnitXml.fromfile("junit.out")
    assert LOWER in [c.name for c in suite if any(isinstance(r, Failure) for r in c.result)]


def test_other_axioms_run_on_extracts(run, report):
    t = random_plays(12, 20)
    _, results = report("pro-rata", "--axiom", "fraud-proofness,sybil-proofness,pigou-dalton")
    assert [r["verdict"] for r in results.values()] == ["tested", "violated", "tested", "tested"]
    found = results["fraud-proofness"]
    rows, columns = ([int(name[1:]) for name in found[key]] for key in ("artists", "users"))
    assert found["counterexample"]["streams"] == t[np.ix_(rows, columns)].tolist()
    assert "In this extract, user a is u" in run("pro-rata", "--axiom", "fraud-proofness")[1]


def test_a_users_own_axiom_is_checked_and_its_faults_are_named(run, report):
    own = "from verifier.axioms import Claim, axiom\n@axiom('half', 'Nobody gets over half.')\n"
    own += "def half(t, case):\n"
    own += "    return Claim(2 * case.rewards(t)[case.artist(t)], '<=', len(t.users), 'over')\n"
    Path("own.py").write_text(own)
    flags = ("pro-rata", "--axiom-file", "own.py", "--axiom", "half")
    assert report(*flags)[1]["half"]["counterexample"]["explanation"] == "over"
    Path("own.py").write_text(own.replace("len(t.users)", "t.nothing"))
    assert "the axiom 'half' raises AttributeError" in run(*flags)[2]


def test_a_dear_formula_draws_its_splits_within_a_smaller_market(report):
    random_plays(3000, 2800)
    squared = UNTRACEABLE.replace("tobytes())", "tobytes()) ** 2")
    found = report(squared, "--axiom", "additivity")[1]["additivity"]
    assert found["verdict"] == "violated"
    assert "in a market of" in found["scope"]
    assert found["counterexample"]["explanation"].startswith("in the market of")


def test_the_policy_says_how_the_formula_is_called_and_what_is_required(report):
    Path("verify-index.toml").write_text(f'require = ["{LOWER}"]\nparams = {{ share = 0 }}\n')
    formula = "def index(t, share=1):\n    return share * t.sum(1) + (t / t.sum(0)).sum(1)\n"
    assert report(formula)[0]["exit_code"] == 0
    assert report(formula, "--no-config", "--axiom", LOWER)[0]["exit_code"] == 1


def test_a_time_out_keeps_what_was_found(report, monkeypatch):
    supervisor, receive = Supervisor(timeout=600), running._Heard.receive

    def hurried(heard, message):
        if message == StepStarted("equal-global-impact"):
            supervisor._deadline = 0
        receive(heard, message)

    monkeypatch.setattr(running, "Supervisor", lambda timeout: supervisor)
    monkeypatch.setattr(running._Heard, "receive", hurried)
    _, results = report("pro-rata", "--timeout", "600", "--axiom", f"{LOWER},equal-global-impact")
    assert results[LOWER]["verdict"] == "violated"
    assert results["equal-global-impact"]["reason"] == "time ran out"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--rewards", "plays.csv"], "it is an input of this run"),
        (["--fee", "9,99"], "expected a positive number"),
        (["--fee", "nan"], "expected a positive number"),
        (["--against-param", "cap=1"], "needs --against"),
        (["--against", "minimum-streams"], "cannot compare with minimum-streams"),
        (["--user-column", "who"], "no column is called 'who'"),
    ],
)
def test_bad_usage_gets_a_message(run, flags, message):
    code, out, err = run("pro-rata", *flags)
    assert (code, out, Path("plays.csv").read_text()) == (2, "", PLAYS)
    assert message in err


def test_the_manual_names_every_flag_of_the_audits_own():
    manual = (ROOT / "docs" / "audit.md").read_text()
    own, shared = (
        set(re.findall(r"--[a-z][a-z-]+", each().format_help())) for each in (parser, check.parser)
    )
    assert {flag for flag in own - shared if flag not in manual} == set()
    assert "cli.md" in manual
