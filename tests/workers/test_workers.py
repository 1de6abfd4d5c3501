"""Time limits, stuck workers, and workers that are not forked."""

import time

import psutil
import pytest

from verifier import verify
from verifier.engine import run
from verifier.workers import process


def stuck_on_many_users(t):
    while t.shape[1] > 5:
        try:
            time.sleep(100)
        except BaseException:
            continue
    return t.sum(axis=1)


def test_a_time_limit_gives_unknown_and_leaves_no_process():
    report = verify(stuck_on_many_users, "additivity", timeout=1)
    assert [result.verdict for result in report] == ["unknown", "unknown"]
    assert "--timeout" in report["additivity"].reason
    assert not psutil.Process().children(recursive=True)


def test_a_silent_worker_costs_only_its_own_axiom(monkeypatch):
    decision = run.work.__globals__["Decision"]
    results = decision.results

    def hang_on_one(self):
        if self._axiom.id == "well-defined":
            time.sleep(100)
        return results(self)

    monkeypatch.setattr(decision, "results", hang_on_one)
    monkeypatch.setattr(run, "_PATIENCE", 4)
    if not process.FORK:
        pytest.skip("only a forked worker sees the patch")
    report = verify("pro-rata", "homogeneity,additivity")
    assert [result.verdict for result in report] == ["unknown", "proved", "proved"]
    assert "was stopped" in report["well-defined"].reason


def test_a_spawned_worker_gives_the_same_results(monkeypatch):
    power = 2
    arguments = (lambda t: t.sum(axis=1) ** power, "additivity,no-free-ridership")
    forked = verify(*arguments)
    monkeypatch.setattr(process, "FORK", False)
    assert verify(*arguments).results == forked.results
    assert forked["additivity"].verdict == "violated"
