"""The built wheel runs on its own, catalogue included."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parents[2]


def test_the_wheel_runs_beside_a_users_own_indices(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    site, work = tmp_path / "site", tmp_path / "work"
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site)
        tops = {name.partition("/")[0] for name in archive.namelist()}
    assert {top for top in tops if not top.endswith(".dist-info")} == {"verifier"}
    assert (site / "verifier" / "py.typed").exists()
    work.mkdir()
    (work / "indices.py").write_text("raise RuntimeError('not ours to import')\n")
    program = (
        "import verifier; report = verifier.verify('pro-rata', 'additivity'); "
        "print(report.path, report['additivity'].verdict)"
    )
    done = subprocess.run(
        [sys.executable, "-c", program],
        cwd=work,
        env={**os.environ, "PYTHONPATH": str(site)},
        capture_output=True,
        text=True,
        check=True,
    )
    assert done.stdout.split() == [str(site / "verifier/_catalogue/pro_rata.py"), "proved"]
