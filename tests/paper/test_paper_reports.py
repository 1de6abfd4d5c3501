"""`verify-index paper`: its findings, and the committed reports."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

from verifier.cli import main

COMMITTED = Path(__file__).parents[2] / "reports"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """One real run, from a folder whose own files and policy must not matter."""
    folder = tmp_path_factory.mktemp("elsewhere")
    (folder / "pro-rata").write_text("def index(t):\n    return t.max(axis=1)\n")
    (folder / "verify-index.toml").write_text('axioms = ["anonymity"]\n')
    command = [sys.executable, "-m", "verifier", "paper", "--industry", "--format", "json"]
    done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8")
    assert (done.returncode, done.stderr) == (0, "")
    return json.loads(done.stdout), folder / "reports"


def files(folder):
    return {path.name: path.read_bytes().decode() for path in sorted(folder.iterdir())}


def test_the_committed_reports_are_fresh(run):
    written, committed = files(run[1]), files(COMMITTED)
    assert list(written) == list(committed)
    for name in written:
        assert committed[name] == written[name], f"{name}: run `verify-index paper --industry`"


def test_exactly_three_claims_disagree(run):
    claims = run[0]["claims"]
    assert {(c["index"], c["axiom"]) for c in claims if c["agrees"] is not True} == {
        ("I1", "additivity"),
        ("I2", "equal-individual-impact"),
        ("I2", "core-selection"),
    }
    assert {c["index"] for c in claims} == {"pro-rata", "user-centric", *(f"I{k}" for k in "12345")}
    for claim in claims:
        assert claim["verdict"] in ("proved", "violated")
        assert claim["agrees"] == ((claim["claimed"] == "holds") == (claim["verdict"] == "proved"))


def test_theorem_3s_counterexamples_are_in_p_star(run):
    found = [c["counterexample"] for c in run[0]["claims"] if c["theorem"] == "3"]
    problems = [e["streams"] for example in found if example for e in example["evaluations"]]
    assert len(problems) >= 4
    for streams in problems:
        assert len(streams[0]) >= 3 and all(0 in user for user in zip(*streams, strict=True))


def test_every_number_and_theorem_check_agrees(run):
    computed = {e["quantity"]: e["computed"] for e in run[0]["examples"] if e["agrees"]}
    assert len(computed) > 15 and all(e["agrees"] for e in run[0]["examples"])
    assert computed["weighted index"] == ["5/4", "19/4"]
    assert computed["the gap"] == ["22/15"]
    assert {check["holds"] for check in run[0]["theorems"]} == {True}


@pytest.mark.parametrize("name", ["pro-rata", "user-centric"])
def test_an_index_report_is_what_a_user_gets(name, capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    main([name, "--no-config", "--format", "markdown"])
    assert capsys.readouterr().out == files(COMMITTED)[f"{name}.md"]


@pytest.mark.parametrize("name", files(COMMITTED))
def test_a_report_renders_and_holds_no_path_or_time(name):
    text = files(COMMITTED)[name]
    assert not re.search(r"(?<![\w)])/[a-z]+/|\d ?m?s\b|\d\d:\d\d", text)
    html = MarkdownIt().enable("table").render(text)
    assert html.count("<table>") == len(re.findall(r"(?m)^\| --- ", text)) > 0


def test_the_platforms_rules_are_called_models():
    assert "models of public descriptions" in files(COMMITTED)["industry.md"].split("\n## ")[0]


@pytest.mark.parametrize(("output", "cause"), [("taken", "not a folder"), ("-", "names a folder")])
def test_a_bad_folder_is_refused(output, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "taken").write_text("mine")
    assert main(["paper", "--output", output]) == 2
    assert cause in capsys.readouterr().err
    assert files(tmp_path) == {"taken": "mine"}
