"""Formulas that return money, a payout share, and code that takes a table, on data."""

import csv
from fractions import Fraction

import pytest

import verifier.audit.checks.groups
import verifier.audit.worker  # noqa: F401 (so that no worker has to import it again)

LOWER, CLICK = "reasonable-lower-bound", "click-fraud-proofness"
PLAYS = "user,artist_id,artist,plays\nann,1,Solo,10\nbob,2,Star,60\nbob,3,Duo,10\ncy,2,Star,7\n"
PLAYS += "cy,3,Duo,14\ncy,4,Unheard,0\n"
BY_USER = (
    "import numpy as np\ndef index(t, fee: int):\n    owed = (t / t.sum(axis=0)).sum(axis=1)\n"
)
FLOORED = BY_USER + "    return np.floor(owed * fee)\n"


@pytest.fixture
def audit(project):
    project.write("plays.csv", PLAYS)

    def call(code, *flags):
        project.write("pay.py", code)
        return project.run("audit", "pay.py", "plays.csv", *flags)

    return call


def failed(run):
    return {axiom for axiom, result in run.results().items() if result["verdict"] == "violated"}


def test_lost_cents_break_the_pool_and_no_other_axiom(audit):
    run = audit(FLOORED, "--fee=1000", f"--axiom=money,{LOWER},additivity", "--format=json")
    assert failed(run) == {"pays-the-pool"}
    results = run.results()
    assert results["pays-the-pool"]["counterexample"]["gap"] == 1
    assert [results[a]["verdict"] for a in ("within-the-pool", "whole-units")] == ["tested"] * 2
    assert results["no-free-ridership"]["exhaustive"]
    assert "rounded down" in results[LOWER]["scope"]
    strict = audit(FLOORED, "--fee=1000", "--tolerance=0", f"--axiom={LOWER}", "--format=json")
    assert strict.results()[LOWER]["shortfall"] == pytest.approx(1 / 1000)


def test_amounts_are_not_rescaled_and_a_fraction_of_a_unit_is_named(audit, project):
    overdrawn = BY_USER + "    return owed * fee * 144 + 1\n"
    run = audit(overdrawn, "--fee=10", "--axiom=money", "--rewards=out.csv", "--format=json")
    assert failed(run) == {"pays-the-pool", "within-the-pool", "whole-units", "no-free-ridership"}
    assert "2 (Star)" in run.results()["whole-units"]["counterexample"]["explanation"]
    solo = next(
        r for r in csv.DictReader(project.read("out.csv").splitlines()) if r["artist"] == "1"
    )
    assert (solo["payout"], solo["reward"], solo["artist_name"]) == ("1441", "144.1", "Solo")


def test_a_money_axiom_on_scores_points_to_the_flag(audit, project):
    run = audit(project.PRO_RATA, "--axiom", "pays-the-pool")
    assert (run.code, "--money" in run.err) == (2, True)


def test_the_policys_share_scales_the_bound_and_its_fee_prices_it(audit, project):
    project.write("verify-index.toml", "share = 0.5\nfee = 8\n")
    run = audit(project.PRO_RATA, "--axiom", LOWER, "--against", "user-centric", "--format=json")
    short = Fraction(1, 2) * (1 - Fraction(30, 101))
    assert Fraction(run.results()[LOWER]["shortfall_exact"]) == short
    assert run.json["audit"]["fee"] == 8
    assert run.json["audit"]["against"]["largest_losses"][0]["old"] == 0.5


def test_fraud_leads_with_a_month_and_keeps_the_larger_figure(audit, project):
    project.write("plays.csv", PLAYS.replace(",60", ",600000"))
    run = audit(project.PRO_RATA, "--axiom", CLICK, "--report=json=out.json")
    assert "within what one account can play in a month" in run.out
    assert "86,400 times" in " ".join(run.out.split())
    assert "6,000,410" in run.out


def test_table_code_gets_the_pairs_where_the_matrix_would_not_fit(audit, project):
    rows = "".join(f"u{k},a{k},{k % 7 + 1}\n" for k in range(900))
    project.write("plays.csv", "user,artist,plays\n" + rows)
    code = "import zlib\ndef index(rows):\n"
    code += "    return {r['artist']: zlib.crc32(bytes(r['plays'])) for r in rows}\n"
    run = audit(code, "--axiom=well-defined", "--memory-limit=5", "--takes=table", "--format=json")
    assert run.code == 0, run.err
    assert "run on the 900 pairs" in run.json["indices"][0]["notes"][0]


def test_an_axiom_that_divides_by_zero_is_reported_and_does_not_crash(audit, project):
    own = "from verifier.axioms import Claim, axiom\n@axiom('rate', 'A stream earns little.')\n"
    own += "def rate(t, case):\n    i = case.artist(t)\n"
    project.write("own.py", own + "    return Claim(case.rewards(t)[i] / sum(t.row(i)), '<=', 9)\n")
    run = audit(project.PRO_RATA, "--axiom-file=own.py", "--axiom=rate", "--format=json")
    found = run.results()["rate"]
    assert found["verdict"] == "tested"
    assert "case.assume(sum(t.row(i)) != 0)" in found["reason"]


def test_a_gap_near_a_measured_allowance_is_not_called_a_violation(audit, project):
    """It has no term, and rounds each user's parts only on larger platforms than it is tried on."""
    rows = "".join(f"u{k},{artist},1\n" for k in range(60) for artist in "ab")
    project.write("plays.csv", "user,artist,plays\n" + rows)
    code = "def index(t, fee: int):\n    parts = fee * t / t.sum(axis=0)\n"
    code += "    parts = parts // 1 if t.shape[1] > 50 else parts\n"
    code += "    return [float(f'{x:.0f}') for x in parts.sum(axis=1)]\n"
    found = audit(code, f"--axiom={LOWER}", "--format=json").results()[LOWER]
    assert found["verdict"] == "unknown"
    assert "may round further" in found["reason"]
