"""A worker that forks a copy of itself."""

import os
import tempfile
import threading

import psutil
import pytest

from verifier.workers import forking
from verifier.workers.process import branch
from verifier.workers.supervisor import Cause, Supervisor, Task

pytestmark = pytest.mark.skipif(not forking.POSSIBLE, reason="no worker is forked here")


@pytest.fixture(autouse=True)
def forked_whatever_ran_before(monkeypatch):
    monkeypatch.setattr(forking, "is_safe", lambda: True)


def served(call):
    """What each task sent, by its note, and then how it ended."""
    heard = {}

    def task(note):
        heard[note] = []
        return Task(call, heard[note].append, heard[note].append, task)

    supervisor = Supervisor(timeout=60)
    supervisor.start(task("first"))
    supervisor.run()
    return heard


def test_the_copy_has_what_the_worker_computed_and_is_buried():
    def work(send):
        computed = os.getpid()
        send(branch(lambda own: own((computed, os.getpid())), "copy"))

    heard = served(work)
    (first, copy), ended = heard["copy"]
    assert (heard["first"][0], ended.cause, heard["first"][1].cause) == (
        True,
        Cause.DONE,
        Cause.DONE,
    )
    assert first != copy
    assert not psutil.pid_exists(copy)


def test_a_copy_that_crashes_is_reported():
    (ended,) = served(lambda _: branch(lambda _: os._exit(7), "copy"))["copy"]
    assert (ended.cause, ended.message) == (Cause.DIED, "the worker process exited with status 7")


@pytest.mark.parametrize(
    "leave",
    [
        tempfile.TemporaryFile,
        lambda: threading.Thread(target=threading.Event().wait, daemon=True).start(),
    ],
)
def test_an_open_file_or_a_thread_prevents_it(leave):
    def work(send):
        left = leave()
        send((branch(print, "copy"), bool(left)))

    heard = served(work)
    assert (heard["first"][0][0], list(heard)) == (False, ["first"])
