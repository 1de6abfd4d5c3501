"""What a user may write, and what they are told when it cannot be used."""

import json

import pytest

from verifier import VerifyError, verify
from verifier.cli import main
from verifier.workers.watchdog import Watchdog

PRO_RATA = "def index(t):\n    return t.sum(axis=1)\n"


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(text, name="payout.py"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)
        return name

    return write


def additivity(target, **keywords):
    return verify(target, "additivity", **keywords)["additivity"].verdict


def test_the_only_public_function_needs_no_name(write):
    file = write("def _rows(t):\n    return t.sum(axis=1)\ndef pay(t):\n    return _rows(t)\n")
    assert additivity(file) == "proved"


def test_another_function_is_picked_by_name(write):
    file = write(PRO_RATA + "def squares(t):\n    return t.sum(axis=1) ** 2\n")
    assert (additivity(file), additivity(f"{file}:squares")) == ("proved", "violated")


@pytest.mark.parametrize("sibling", ["indices.py", "indices/__init__.py"])
def test_a_users_own_indices_is_theirs_and_the_catalogue_still_ours(write, sibling):
    write("POWER = 2\n", sibling)
    file = write("import indices\ndef index(t):\n    return t.sum(axis=1) ** indices.POWER\n")
    assert (additivity(file), additivity("pro-rata")) == ("violated", "proved")


def test_the_folder_does_not_change_the_results(write):
    files = [write(PRO_RATA, name) for name in ("payout.py", "é b/payout.py")]
    assert verify(files[0]).results == verify(files[1]).results


def test_parameters_and_a_transposed_matrix(write):
    file = write("def index(t, power=2):\n    return t.sum(axis=0) ** power\n")
    assert additivity(file, users_by_artists=True) == "violated"
    assert additivity(file, users_by_artists=True, params={"power": 1}) == "proved"


def test_a_domain_is_stated_in_every_verdict(write):
    file = write(
        "def domain(t):\n    '''Every artist is played.'''\n    return (t.sum(axis=1) > 0).all()\n"
        "def index(t):\n    return (t * t / t.sum(axis=1, keepdims=True)).sum(axis=1)\n"
    )
    report = verify(file, "additivity")
    assert report["well-defined"].verdict in ("proved", "bounded")
    assert all("Every artist is played" in result.scope for result in report)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("raise SystemExit(0)", r"line 2 of payout\.py exits the program, on t = \[\["),
        ("return t.sum(axis=0)", "--users-by-artists"),
        ("return t.sum(axis=1) + __import__('random').random()", "not deterministic"),
        ("return totals", r"line 2 of payout\.py raises NameError"),
        ("t.sum(axis=1)", "returns None"),
        ("return (", "syntax error at line 2"),
    ],
)
def test_a_mistake_is_named(write, body, message):
    with pytest.raises(VerifyError, match=message):
        verify(write(f"def index(t):\n    {body}\n"))


def test_a_formula_that_hangs_on_one_small_problem(write, monkeypatch):
    monkeypatch.setattr(Watchdog.start, "__defaults__", (1,))
    file = write("def index(t):\n    while t.sum() == 2:\n        pass\n    return t.sum(axis=1)\n")
    with pytest.raises(VerifyError, match=r"does not return: line [23] .* on t = \[\[2\]\]"):
        verify(file, "well-defined")


def test_nan_is_a_violation_with_its_input(write):
    file = write("def index(t):\n    return t.sum(axis=1) ** 2 / t.sum(axis=1)\n")
    example = verify(file, "well-defined")["well-defined"].counterexample
    assert example.streams == ((0,), (1,))
    assert "NaN" in example.explanation


def test_printing_leaves_the_report_intact_and_nothing_is_left_behind(write, tmp_path, capfd):
    file = write("print(1)\ndef index(t):\n    print(id(t))\n    return t.sum(axis=1)\n")
    assert main([file, "--axiom", "well-defined", "--format", "json"]) == 0
    out, err = capfd.readouterr()
    assert json.loads(out)["indices"][0]["results"][0]["verdict"] == "tested"
    assert not err
    assert [path.name for path in tmp_path.iterdir()] == [file]
