"""The audit's CPU time and memory on synthetic Parquet files, beside a hand-written DuckDB query.

Run `python -m benchmarks.audit_scale`. Each user has 50 rows, a few of which repeat a pair. There
is an artist for every 25 rows, up to a million, with a long tail.
"""

import argparse
import tempfile
from pathlib import Path

from benchmarks.process import Run, hardware, python

# One user in fifty plays little, and only a niche, so that a group is short under pro-rata.
_DATA = """
COPY (
    SELECT user_id,
        CAST(CASE WHEN niche THEN {artists} * (0.9 + x / 10)
            ELSE 20 * (0.9 * {artists} / 20) ** x END AS BIGINT) AS artist_id,
        CAST(20 ** (y + CASE WHEN niche THEN 0 ELSE z END) AS BIGINT) AS plays
    FROM (
        SELECT i // 50 AS user_id, user_id % 50 = 0 AS niche, hash(3 * i) / 2 ** 64 AS x,
            hash(3 * i + 2) / 2 ** 64 AS y, hash(3 * user_id + 1) / 2 ** 64 AS z
        FROM range({rows}) AS rows(i)
    )
) TO '{file}'
"""
_BY_HAND = """
COPY (
    SELECT artist_id, sum(plays / total) AS reward
    FROM (SELECT *, sum(plays) OVER (PARTITION BY user_id) AS total FROM '{file}')
    GROUP BY artist_id ORDER BY reward DESC
) TO 'rewards.csv'
"""
_BY_HAND_IN_FULL = """
COPY (
    WITH pairs AS (SELECT user_id, artist_id, sum(plays) AS plays FROM '{file}' GROUP BY ALL)
    SELECT artist_id, sum(plays) AS streams, count(*) AS listeners, sum(plays / total) AS reward
    FROM (SELECT *, sum(plays) OVER (PARTITION BY user_id) AS total FROM pairs)
    GROUP BY artist_id ORDER BY reward DESC
) TO 'rewards.csv'
"""
"""The file that the audit writes, whose count of listeners needs repeated pairs added up."""


def _duckdb(sql: str) -> Run:
    script = "import duckdb, sys; duckdb.connect(config={'memory_limit': '1500MB'}).execute"
    return python("-c", script + "(sys.argv[1])", sql)


def _audit(formula: str, file: Path, *flags: str) -> Run:
    return python("-m", "verifier", "audit", formula, file, *flags, exits=(0, 1))


_TASKS = {
    "by-hand": lambda file: _duckdb(_BY_HAND.format(file=file)),
    "by-hand-in-full": lambda file: _duckdb(_BY_HAND_IN_FULL.format(file=file)),
    "rewards": lambda file: _audit("user-centric", file, "--axiom=well-defined", "--rewards=r.csv"),
    "pro-rata": lambda file: _audit("pro-rata", file),
    "user-centric": lambda file: _audit("user-centric", file),
}
"""The last two check all of the paper's axioms."""


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.audit_scale", description=__doc__)
    parser.add_argument("--millions", nargs="+", type=float, default=[5], help="of rows")
    parser.add_argument("--tasks", nargs="+", choices=_TASKS, default=list(_TASKS))
    parser.add_argument("--repeats", type=int, default=1, help="the fastest run is shown")
    flags = parser.parse_args()
    print(hardware(), end="\n\n")
    print("| Rows | Task | CPU time | Memory |\n|---:|---|---:|---:|")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "plays.parquet")
        for rows in (int(millions * 10**6) for millions in flags.millions):
            _duckdb(_DATA.format(rows=rows, artists=min(rows // 25, 10**6), file=file))
            for task in flags.tasks:
                runs = [_TASKS[task](file) for _ in range(flags.repeats)]
                run = min(runs, key=lambda run: run.cpu_seconds)
                figures = f"{run.cpu_seconds:.2f} s | {run.megabytes:,.0f} MB"
                print(f"| {rows:,} | {task} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
