"""The exported goals, checked again by cvc5."""

import re
import subprocess
import sys
from collections import Counter

import cvc5
import pytest

from verifier.axioms.registry import BUILT_IN, GROUPS
from verifier.engine.traced import TracedFormula
from verifier.formula import catalogue
from verifier.formula.load import load

WITH_EVERY_AXIOM = ("pro-rata", "user-centric")
LOOPS = """
def index(t):
    return [sum(x / sum(t[:, j]) for j, x in enumerate(row)) for row in t]
"""


def answer(script):
    """The limit is in cvc5's units of work, with the clock as a backstop."""
    solver = cvc5.Solver(cvc5.TermManager())
    solver.setOption("rlimit-per", "100000")
    solver.setOption("tlimit-per", "3000")
    parser = cvc5.InputParser(solver)
    # With the status left in, cvc5 would abort on a disagreement rather than report it.
    script = script.replace("(set-info :status unsat)", "")
    parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, script, "goal")
    said = ""
    while not (command := parser.nextCommand()).isNull():
        said += command.invoke(solver, parser.getSymbolManager())
    return said.split()[0]


def assert_confirmed(goals, at_least):
    answers = {goal: answer(goal) for goal in goals}
    assert [goal for goal in answers if answers[goal] not in ("unsat", "unknown")] == []
    assert len(answers) >= at_least
    assert Counter(answers.values())["unsat"] >= 0.9 * len(answers)


@pytest.fixture(scope="module")
def catalogue_goals():
    goals = []
    for name in catalogue.catalogue():
        subject = TracedFormula(load(catalogue.locate(name)), goals)
        for axiom in GROUPS["all" if name in WITH_EVERY_AXIOM else "paper"]:
            subject.prove(BUILT_IN[axiom])
    return list(dict.fromkeys(goals))


def test_cvc5_refutes_no_goal_of_the_catalogue(catalogue_goals):
    assert_confirmed(catalogue_goals, 60)


def test_cvc5_would_notice_a_goal_that_can_be_satisfied(catalogue_goals):
    """Without its question, a goal holds only the laws, and those can be met."""
    questions = {goal: re.search(r"^\(assert c\.\d+\)$", goal, re.M) for goal in catalogue_goals}
    loosened = [goal.replace(found[0], "", 1) for goal, found in questions.items() if found]
    assert [answer(goal) for goal in loosened[:10]] == ["sat"] * 10


def test_the_files_of_smt_dir_stand_alone(tmp_path):
    (tmp_path / "loops.py").write_text(LOOPS)
    run = "import sys; from verifier.cli import main; sys.exit(main())"
    flags = [
        "--axiom",
        "core-selection",
        "--max-users",
        "2",
        "--max-artists",
        "2",
        "--smt-dir",
        "goals",
    ]
    command = [sys.executable, "-c", run, "user-centric", "loops.py", *flags]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    for name in ("user-centric", "loops"):
        files = (tmp_path / "goals").glob(f"{name}.core-selection.*.smt2")
        assert_confirmed([path.read_text() for path in files], 2)
