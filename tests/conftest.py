"""A scratch repository, and the command line run inside it."""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pytest

from verifier.cli import main
from verifier.model.budget import Budget
from verifier.workers import forking


@dataclass
class Run:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    def results(self, index=0):
        return {result["axiom"]: result for result in self.json["indices"][index]["results"]}


class Project:
    PRO_RATA = "def index(t):\n    return t.sum(axis=1)\n"
    USER_CENTRIC = "def index(t):\n    return (t / t.sum(axis=0)).sum(axis=1)\n"

    def __init__(self, folder: Path, capture):
        self.folder, self._capture = folder, capture

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return path

    def read(self, name):
        return (self.folder / name).read_text(encoding="utf-8")

    def run(self, *arguments):
        self._capture.readouterr()
        code = main(arguments)
        return Run(code, *self._capture.readouterr())


@pytest.fixture
def project(tmp_path, monkeypatch, capsys):
    folder = tmp_path / "Équipe paie"
    (folder / ".git").mkdir(parents=True)
    monkeypatch.chdir(folder)
    for name in ("FORCE_COLOR", "TTY_COMPATIBLE", "GITHUB_WORKSPACE"):
        monkeypatch.delenv(name, raising=False)
    return Project(folder, capsys)


@pytest.fixture
def hasty(monkeypatch):
    """A tenth of each budget, for tests in which every search has to come up empty."""
    start = Budget.__init__
    monkeypatch.setattr(Budget, "__init__", lambda self, units: start(self, units // 10))


@pytest.fixture(autouse=True)
def _threads_of_earlier_tests_do_not_count(request, monkeypatch):
    """Forked workers are faster, and see patches. Only polars waits for threads left behind."""
    if "polars" not in _text(request.path):
        monkeypatch.setattr(forking, "is_safe", lambda: forking.POSSIBLE)


@cache
def _text(path):
    return path.read_text(encoding="utf-8")
