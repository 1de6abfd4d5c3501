"""Timing a whole process, start-up included."""

import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
_PACKAGES = ("numpy", "z3-solver", "hypothesis", "pandas", "duckdb", "crosshair-tool")


@dataclass(frozen=True)
class Run:
    output: str
    seconds: float
    cpu_seconds: float
    """Of the process and all that it waited for."""
    megabytes: float
    """The peak resident memory of the largest of those processes."""


def python(*arguments: str | Path, exits: tuple[int, ...] = (0,)) -> Run:
    """Run Python in an empty folder, so that no cache or settings file affects it."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, *arguments],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(ROOT)},
            stdout=output,
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode not in exits:
            raise subprocess.CalledProcessError(process.returncode, process.args)
        output.seek(0)
        peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return Run(output.read(), seconds, usage.ru_utime + usage.ru_stime, peak / 1e6)


def verify_index(*files: Path) -> Run:
    """Exit 1 is a violation and 3 is inconclusive: both are finished runs."""
    return python("-m", "verifier", *files, "--format", "json", exits=(0, 1, 3))


def _versions() -> Iterator[str]:
    for package in _PACKAGES:
        with suppress(PackageNotFoundError):  # A peer that is not run need not be installed.
            yield f"{package} {version(package)}"


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    return (
        f"{models[0] if models else platform.machine()}, {os.cpu_count()} cores, {memory:.0f} GiB, "
        f"{platform.system()}, Python {platform.python_version()}, " + ", ".join(_versions()) + "."
    )
