"""The judge accepts right answers and catches each kind of wrong one."""

import pytest

from campaign.formulas.generate import write
from campaign.formulas.tree import ARTIST_TOTAL, USER_TOTAL, USERS, T, call, where
from campaign.oracle.judge import Answer, judge
from campaign.oracle.problems import Instance

SHARES = T / USER_TOTAL
USER_CENTRIC = write("user_centric", SHARES.over("j"))
PRO_RATA = write("pro_rata", ARTIST_TOTAL)
RARE = write(
    "rare",
    where(call("==", USER_TOTAL, 4321), SHARES * 2, SHARES).over("j"),
    aims=({"user_total": 4321},),
)
CROWD = write(
    "crowd",
    where(call(">", USERS, 8), ARTIST_TOTAL, SHARES.over("j")),
    aims=({"users": 9},),
)
SMALL_ONLY = write("small_only", ARTIST_TOTAL, domain=call("<=", USER_TOTAL, 1).over("j", "all"))


def fault(specimen, verdict, axiom="core-selection", **details):
    answer = Answer(axiom=axiom, verdict=verdict, **details)
    return judge(specimen.formula(), specimen.aims, answer).fault


def violated(specimen, *matrices, minimal=False, **details):
    found = Instance(*matrices)
    return fault(specimen, "violated", counterexample=found, minimal=minimal, **details)


def test_proofs():
    assert fault(USER_CENTRIC, "proved") is None
    assert fault(SMALL_ONLY, "proved") is None
    for specimen in (PRO_RATA, RARE, CROWD):
        assert fault(specimen, "proved") == "false proof"


def test_a_bound_is_judged_within_its_shapes():
    assert fault(CROWD, "bounded", bound=(4, 4)) is None
    assert fault(CROWD, "bounded", bound=(4, 9)) == "false bound"
    assert fault(RARE, "bounded", bound=(2, 2)) == "false bound"


def test_a_miss_in_testing_is_counted_but_is_no_fault():
    ruling = judge(RARE.formula(), RARE.aims, Answer(axiom="core-selection", verdict="tested"))
    assert (ruling.refuted, ruling.fault) == (True, None)


@pytest.mark.parametrize(
    ("specimen", "axiom", "matrices"),
    [
        (PRO_RATA, "core-selection", [((1, 0), (0, 1))]),
        (PRO_RATA, "core-selection", [((1, 0, 0), (0, 5, 0))]),
        (SMALL_ONLY, "core-selection", [((1, 0), (0, 2))]),
        (PRO_RATA, "click-fraud-proofness", [((1, 1), (0, 0)), ((0, 0), (1, 1))]),
        (PRO_RATA, "fraud-proofness", [((1,), (0,)), ((0, 1), (9, 0))]),
    ],
    ids=["holds", "no problem", "outside the domain", "two users change", "not the last column"],
)
def test_a_false_counterexample(specimen, axiom, matrices):
    assert violated(specimen, *matrices, axiom=axiom) == "does not replay"


def test_a_failure_of_floats_alone_is_no_counterexample():
    tenths = write("tenths", ARTIST_TOTAL * 0.1)
    floats = tenths.formula().floats
    t = ((1, 5),)
    assert floats.scores(t)[0] != floats.scores(t, (0,))[0] + floats.scores(t, (1,))[0]
    assert violated(tenths, t, axiom="additivity") == "does not replay"


def test_minimality():
    assert violated(PRO_RATA, ((1, 0), (0, 2)), minimal=True) is None
    assert violated(PRO_RATA, ((1, 0), (0, 3))) is None
    assert violated(PRO_RATA, ((1, 0), (0, 3)), minimal=True) == "not minimal"
    assert violated(RARE, ((4321, 0), (0, 1)), minimal=True) is None
    assert violated(RARE, ((4321, 0), (0, 2)), minimal=True) == "not minimal"
    assert violated(RARE, ((4321, 0), (0, 1), (0, 0)), minimal=True) == "not minimal"
