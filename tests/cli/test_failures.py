"""Whatever goes wrong, the exit code is not 0 and an earlier report stays whole."""

import errno
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from verifier.model.errors import VerifyError
from verifier.report.files import write_whole

COMMAND = [sys.executable, "-m", "verifier"]
PASSING = ["pro-rata", "--axiom", "additivity"]


def names(project):
    return sorted(path.name for path in project.folder.iterdir() if path.name != ".git")


@pytest.mark.parametrize("death", ["os._exit(0)", "os.kill(os.getpid(), 9)"])
def test_a_dead_worker(project, death):
    project.write("dies.py", f"import os\n\ndef index(t):\n    {death}\n")
    project.write("report.json", "earlier")
    run = project.run("dies.py", "-o", "report.json", "--report", "junit=new.xml")
    assert run.code == 2
    assert "error: dies.py" in run.err and "report.json is left as it was" in run.err
    assert project.read("report.json") == "earlier"
    assert "<error" in project.read("new.xml")


def test_a_disk_that_fills_up_at_the_second_report_replaces_neither(project, monkeypatch):
    synced = []

    def fsync(descriptor):
        synced.append(descriptor)
        if len(synced) == 2:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", fsync)
    project.write("a.json", "earlier")
    project.write("b.md", "earlier")
    run = project.run(*PASSING, "-o", "a.json", "-o", "b.md")
    assert run.code == 2 and "cannot write b.md: No space left on device" in run.err
    assert [project.read(name) for name in names(project)] == ["earlier", "earlier"]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_standard_output_on_a_full_disk(project):
    with open("/dev/full", "w") as full:
        run = subprocess.run([*COMMAND, *PASSING], stdout=full, stderr=subprocess.PIPE, text=True)
    assert run.returncode == 2
    assert run.stderr == (
        "verify-index: error: cannot write to standard output: No space left on device.\n"
    )


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["-o", ".git"], "it is a folder"),
        (["-o", "payout.py/report.json"], "is not a folder"),
        (["-o", "payout.py"], "it is an input"),
        (["--emit-tests", "./payout.py"], "it is an input"),
        (["--smt-dir", "payout.py"], "is not a folder"),
        (["-o", "r", "--report", "json=r"], "named for two outputs"),
    ],
)
def test_an_output_that_cannot_be_written(project, flags, message):
    project.write("payout.py", project.PRO_RATA)
    run = project.run("payout.py", *flags)
    assert run.code == 2 and message in run.err
    assert names(project) == ["payout.py"] and project.read("payout.py") == project.PRO_RATA


def test_a_read_only_report_is_not_replaced(project, monkeypatch):
    path = project.write("report.json", "earlier")
    # The superuser may write to any file, so a real mode would prove nothing in a container.
    monkeypatch.setattr(os, "access", lambda file, mode: Path(file) != path)
    with pytest.raises(VerifyError, match="read-only"):
        write_whole({path: "new"})
    assert project.read("report.json") == "earlier"


def test_a_link_and_a_mode_survive_writing(project):
    real = project.write("real.json", "earlier")
    real.chmod(0o640)
    Path("link.json").symlink_to(real)
    write_whole({Path("link.json"): "new"})
    assert Path("link.json").is_symlink()
    assert (real.read_text(), real.stat().st_mode & 0o777) == ("new", 0o640)


def test_a_fault_of_ours_is_not_reported_as_a_violation(project, monkeypatch):
    monkeypatch.setattr("verifier.gate.runner.check", lambda *args, **kwargs: 1 / 0)
    run = project.run("pro-rata")
    assert run.code == 2 and "internal error" in run.err


def test_ctrl_c_exits_130_and_leaves_no_process_and_no_traceback(project):
    project.write("slow.py", "import time\n\nopen('started', 'w').close()\ntime.sleep(60)\n")
    process = subprocess.Popen(
        [*COMMAND, "slow.py"],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    while not Path("started").exists() and process.poll() is None:
        time.sleep(0.02)
    workers = psutil.Process(process.pid).children(recursive=True)
    os.killpg(process.pid, signal.SIGINT)
    assert process.communicate()[1] == "verify-index: interrupted\n"
    assert process.returncode == 130
    assert workers and not any(worker.is_running() for worker in workers)
