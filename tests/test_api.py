"""`verify` and `assert_satisfies`."""

import functools
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest

import verifier
from verifier import Claim, VerifyError, assert_satisfies, axiom, verify


def shifted(t, extra=0):
    return t.sum(axis=1) + extra


def closure(extra):
    return lambda t: t.sum(axis=1) + extra


@pytest.mark.parametrize(
    ("index", "keywords", "verdict"),
    [
        (shifted, {}, "proved"),
        (shifted, {"params": {"extra": 1}}, "violated"),
        (closure(0), {}, "proved"),
        (closure(1), {}, "violated"),
        (functools.partial(shifted, extra=1), {}, "violated"),
        (lambda t: t.sum(axis=0), {"users_by_artists": True}, "proved"),
        ("I1", {"max_users": np.int64(2), "tolerance": np.float32(0.5)}, "violated"),
    ],
)
def test_every_kind_of_index(index, keywords, verdict):
    report = verify(index, "homogeneity", **keywords)
    assert [result.axiom for result in report] == ["well-defined", "homogeneity"]
    assert report["homogeneity"].verdict == verdict


def test_a_path_and_its_records(project):
    report = verify(project.write("f.py", project.PRO_RATA))
    assert len(report) == 8 and "core-selection" in report
    with pytest.raises(KeyError, match="'anonymity' was not checked"):
        report["anonymity"]
    assert report["core-selection"].counterexample.gap == Fraction(1, 3)
    assert "<table>" in report._repr_html_()
    assert "core-selection is violated" in repr(report)


def test_a_function_with_no_file_under_main():
    code = """if True:
        import sys, verifier
        assert "numpy" not in sys.modules and "z3" not in sys.modules
        def index(t):
            return t.sum(axis=1)
        print(verifier.verify(index, "additivity")["additivity"].verdict)"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (run.stdout, run.stderr) == ("proved\n", "")


def test_an_axiom_declared_on_the_spot_gets_a_minimal_counterexample():
    @axiom("few-streams", "No score is above 1,234.")
    def few_streams(t, case):
        return Claim(case.index(t)[case.artist(t)], "<=", 1234)

    example = verify(shifted, [few_streams])["few-streams"].counterexample
    assert (example.streams, example.minimal) == (((1235,),), True)


def test_assert_satisfies():
    assert assert_satisfies(shifted, ["additivity"], evidence="proved").name == "shifted"
    with pytest.raises(AssertionError) as failure:
        assert_satisfies(shifted, "additivity,reasonable-lower-bound")
    first = str(failure.value).splitlines()[0]
    assert first.startswith("reasonable-lower-bound is violated: user ")
    assert "receive 2/3" in first


def test_assert_satisfies_refuses_too_little_evidence():
    def opaque(t):
        return [float(repr(float(x))) for x in t.sum(axis=1)]

    with pytest.raises(AssertionError, match="the gate asks for proved"):
        assert_satisfies(opaque, "well-defined", evidence="proved", max_artists=1, max_users=1)


@pytest.mark.parametrize(
    ("arguments", "keywords", "message"),
    [
        ((3,), {}, "expected a function"),
        (("gone.py",), {}, "no such file"),
        ((shifted, "aditivity"), {}, "Did you mean 'additivity'"),
        ((shifted, shifted), {}, "becomes an axiom with @axiom"),
        ((shifted, []), {}, "at least one axiom"),
        ((shifted, axiom("additivity", "Mine.")(print)), {}, "two axioms have the id"),
        ((shifted,), {"max_user": 2}, "Did you mean 'max_users'"),
        ((shifted,), {"tolerance": -1}, "at least 0"),
        ((shifted,), {"axiom_files": [3]}, "expected a list of files"),
        ((shifted,), {"params": {"extr": 1}}, "Did you mean 'extra'"),
    ],
)
def test_misuse(arguments, keywords, message):
    with pytest.raises(VerifyError, match=message):
        verify(*arguments, **keywords)


def test_every_exported_name_exists_and_no_other():
    assert [name for name in verifier.__all__ if getattr(verifier, name).__name__ != name] == []
    assert not hasattr(verifier, "Gate")
