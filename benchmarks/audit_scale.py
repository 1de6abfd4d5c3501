"""The audit's time and memory on synthetic data, at 1, 10 and 100 times a base size.

Run `python -m benchmarks.audit_scale`. The base has the size and the long tails of a small
listening data set: 1,900 users with about 49 artists each, out of 17,600.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.process import ROOT, Run, hardware, python

_USERS, _ARTISTS, _PER_USER = 1900, 17_600, 50


def write_data(path: Path, scale: int) -> None:
    import numpy as np
    import pandas as pd

    rng = np.random.default_rng(scale)
    users, artists = _USERS * scale, _ARTISTS * scale
    user = np.repeat(np.arange(users), _PER_USER)
    popularity = 1 / (np.arange(artists) + 20.0)
    artist = rng.choice(artists, len(user), p=popularity / popularity.sum())
    # One user in fifty plays only the long tail, so that some group is short under pro-rata.
    niche = user % 50 == 0
    artist[niche] = rng.integers(artists // 2, artists, niche.sum())
    plays = np.ceil(rng.lognormal(5.3, 1.2, users)[user] * rng.lognormal(0, 0.8, len(user)))
    table = {"user_id": user, "artist_id": artist, "plays": plays.astype(np.int64)}
    pd.DataFrame(table).to_csv(path, index=False)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.audit_scale", description=__doc__)
    parser.add_argument("--scales", nargs="+", type=int, default=[1, 10, 100])
    parser.add_argument("--formulas", nargs="+", default=["pro-rata", "user-centric"])
    parser.add_argument("--write", type=Path, help="only write the data of the first scale here")
    flags = parser.parse_args()
    if flags.write:
        write_data(flags.write, flags.scales[0])
        return
    print(hardware(), end="\n\n")
    print("| Formula | Size | Pairs | Arithmetic | CPU time | Memory | Time ratio | Memory ratio |")
    print("|---|---:|---:|---|---:|---:|---:|---:|")
    last: dict[str, Run] = {}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "plays.csv")
        # A process inherits its parent's peak memory. So another one writes the data, and the
        # large reports are read last.
        for scale in sorted(flags.scales):
            writer = ["-m", "benchmarks.audit_scale", "--scales", str(scale), "--write", str(path)]
            subprocess.run([sys.executable, *writer], cwd=ROOT, check=True)
            for formula in flags.formulas:
                run = python(
                    "-m", "verifier", "audit", formula, path, "--format=json", exits=(0, 1)
                )
                print(_row(formula, scale, run, last.get(formula)), flush=True)
                last[formula] = run


def _row(formula: str, scale: int, run: Run, last: Run | None) -> str:
    audit = json.loads(run.output)["audit"]
    cells = [formula, f"{scale}×", f"{audit['data']['pairs']:,}"]
    cells += ["exact" if audit["exact"] else "floats"]
    cells += [f"{run.cpu_seconds:.1f} s", f"{run.megabytes:,.0f} MB", "", ""]
    if last:
        growth = run.cpu_seconds / last.cpu_seconds, run.megabytes / last.megabytes
        cells[-2:] = [f"{ratio:.1f}" for ratio in growth]
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    main()
