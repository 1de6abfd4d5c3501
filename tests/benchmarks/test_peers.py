"""The benchmark is fair only if the peers get the same formulas and are scored rightly."""

import json

import pytest

from benchmarks import contest, process
from benchmarks.peers import by_hand, with_z3
from benchmarks.peers.protocol import AXIOMS
from benchmarks.process import Run
from campaign.oracle import search
from campaign.oracle.index import on_floats

FILES = {file.stem: file for files in contest.GROUPS.values() for file in files}
AIMS = [{"user_total": total} for total in (20, 60, 5230, 5232, 5234, 15499)] + [{"users": 11}]
RUN = Run("", 1, 1, 1)


@pytest.mark.parametrize("name", FILES)
def test_a_translation_is_the_same_formula(name):
    real, translated = on_floats(FILES[name].read_text()), by_hand.formulas(by_hand.Plain())[name]
    for (t, _), _ in search.aimed("well-defined", AIMS, 90):
        assert translated([list(row) for row in t]) == pytest.approx(real.scores(t))


def test_z3_finds_the_known_counterexamples_of_pro_rata(capsys, monkeypatch):
    monkeypatch.setattr(with_z3, "SHAPES", ((1, 2), (2, 2)))
    monkeypatch.setattr(with_z3, "MILLISECONDS", 60_000)
    for axiom in AXIOMS:
        with_z3.check(FILES["pro_rata"], axiom)
    lines = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    entry = contest.score(RUN, lines, [FILES["pro_rata"]])
    assert list(entry.verdicts.values()) == ["2x2"] * 3 + ["violated"] * 4
    assert [size[2] for size in entry.sizes.values()] == [3, 3, 5, 3]


def test_only_counterexamples_that_replay_count():
    def entry(streams):
        line = {"formula": "pro_rata", "axiom": "core-selection", "verdict": "violated"}
        return contest.score(RUN, [line | {"streams": streams}], [FILES["pro_rata"]])

    by_tool = {"a": entry([[1, 0], [0, 2]]), "b": entry([[1, 0], [0, 9]]), "c": entry([[1, 1]])}
    rows = [line.split(" | ")[4:] for line in contest.table({"group": by_tool})[2:]]
    assert rows == [
        ["1 of 1", "1", "4, 3", " |"],
        ["1 of 1", "0", "4, 10", " |"],
        ["0 of 1", "0", "", "1 false alarm |"],
    ]


def test_a_peer_that_is_not_installed_is_left_out_of_the_versions(monkeypatch):
    monkeypatch.setattr(process, "_PACKAGES", ("numpy", "no-such-peer"))
    assert "numpy" in process.hardware() and "no-such-peer" not in process.hardware()
