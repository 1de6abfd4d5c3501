"""Each dialect's arithmetic, as run on DuckDB, against the real database.

Set VERIFY_INDEX_POSTGRES to a connection string for `psql` to include PostgreSQL.
"""

import os
import sqlite3
import subprocess
from contextlib import closing

import numpy as np
import pytest

from verifier.formula.sql import load_query
from verifier.model.errors import VerifyError
from verifier.model.request import Source

COUNTS = [1, 2, 3, 5, 7, 10, 15, 25, 29, 201]
TABLE = {
    "user_id": np.array([f"u{k % 3}" for k in range(len(COUNTS))]),
    "artist_id": np.array([f"a{k}" for k in range(len(COUNTS))]),
    "n": np.array(COUNTS),
}
SHARED = [
    "n / 2",
    "(3 - n) / 2",
    "(3 - n) % 4",
    "n / 2.0",
    "1.0 * n / 4 + n / 4",
    "7 / (n - 5)",
    "7.5 / (n - 5)",
    "7 % (n - 5)",
    "COALESCE(7 / NULLIF(n - 5, 0), -1)",
    "CASE WHEN n = 5 THEN 0 ELSE 70 / (n - 5) END",
    "NULLIF(n, 5) / (n - 5)",
    "100 * n / SUM(n) OVER (PARTITION BY user_id)",
    "SUM(n) OVER () / COUNT(*) OVER ()",
    "AVG(n) OVER (PARTITION BY user_id) / 2",
    "(SELECT SUM(s) FROM (SELECT SUM(n) AS s FROM plays GROUP BY user_id) AS x) / 7",
    "(SELECT MAX(n) FROM plays) / n",
    "ROW_NUMBER() OVER (ORDER BY n) / 2",
    "ROUND(n / 2.0)",
    "ROUND(-n / 2.0)",
    "ROUND(CAST(n AS DOUBLE PRECISION) / 2)",
    "ROUND(n / 8.0, 2)",
    "ROUND(n) / 2",
    "ROUND(n, -1)",
    "FLOOR(n) / 2",
    "FLOOR(-n / 2.0) + CEIL(n / 4.0)",
    "FLOOR(n / 100.0 * 100)",
    "CAST(n / 2.0 AS INTEGER)",
    "CAST(-n / 2.0 AS INTEGER) / 2",
    "CAST(CAST(n AS DOUBLE PRECISION) / 2 AS BIGINT)",
    "CAST(n AS NUMERIC) / 2",
    "CAST(n / 8.0 AS DECIMAL(9, 2))",
    "CAST(n AS DECIMAL(4, 2))",
    "CAST(n * 1000 AS SMALLINT)",
    "CASE WHEN n * 0.1 > 0.3 THEN 1 ELSE 0 END",
    "SQRT(n - 2)",
    "SQRT(n) / 2",
    "LN(n - 1)",
    "LOG(n) + LOG(2, n)",
    "POWER(n, 2) / 2",
    "POWER(n - 3, 0.5)",
    "ABS(3 - n) / 2",
    "LAG(n, 1, 0.5) OVER (ORDER BY n)",
    "RANK() OVER (ORDER BY 70 / n) + NTILE(3) OVER (ORDER BY n) / 2",
    "CASE WHEN user_id LIKE 'U1' THEN 1 ELSE 0 END",
]
SQLITE = [
    "MIN(NULLIF(n, 5), 6) / 4",
    "(SELECT SUM(n) k FROM plays HAVING k > 5)",
    "(SELECT COUNT(*) FROM (SELECT 1 a) x, (SELECT 2 a) y JOIN (SELECT 2 a) z USING (a))",
    "n * (n > 5) / 2",
    "IIF(n > 5, n, 1) / 2",
    "TOTAL(n) OVER () / 7",
    "CAST(n AS REAL) / 3",
    "CASE WHEN n > 5 THEN 0.5 ELSE n END / 2.0",
]
POSTGRES = [
    "LEAST(SUM(n * 0.5) OVER (), 0.25) + MAX(0.5) OVER ()",
    "LEAST(NULLIF(n, 5), 6) / 4",
    "ROUND(n / 200.0, 2)",
    "CASE WHEN n > 5 THEN 0.5 ELSE n END / 2",
    "CASE WHEN n::numeric * 0.1 > 0.3 THEN 1 ELSE 0 END",
    "ROUND(SQRT(n * n / 4.0))",
    "DIV(n, 2) / 2",
    "TRUNC(-n / 8.0, 1)",
    "(n > 5)::int / 2",
    "ROUND(n * 5e-1)",
    "NULLIF(n / 10.0 * 3, 0.3)",
    "70 / NULLIF(n, 0.0) + ROUND(NULLIF(n / 2.0, 0::float8))",
]


def query_with(expression):
    return f"SELECT artist_id, user_id, n, {expression} AS x FROM plays ORDER BY n"


def load(tmp_path, text, dialect):
    path = tmp_path / "q.sql"
    path.write_text(text)
    return load_query(Source(name="q.sql", target=path, dialect=dialect))


def ours(query):
    try:
        rows = sorted(query(TABLE), key=lambda row: row["n"])
    except ArithmeticError:
        return "error"
    return [None if row["x"] is None else pytest.approx(float(row["x"])) for row in rows]


@pytest.mark.parametrize("expression", SHARED + SQLITE)
def test_sqlite(tmp_path, expression):
    query = load(tmp_path, query_with(expression), "sqlite")
    with closing(sqlite3.connect(":memory:")) as real:
        real.executescript(query.script(TABLE))
        assert ours(query) == [row[-1] for row in real.execute(query_with(expression))]


@pytest.mark.skipif("VERIFY_INDEX_POSTGRES" not in os.environ, reason="no PostgreSQL server")
@pytest.mark.parametrize("expression", SHARED + POSTGRES)
def test_postgres(tmp_path, expression):
    query = load(tmp_path, query_with(expression), "postgres")
    setup = query.script(TABLE).replace("CREATE TABLE", "CREATE TEMPORARY TABLE")
    real = subprocess.run(
        ["psql", "-XAtq", "-v", "ON_ERROR_STOP=1", os.environ["VERIFY_INDEX_POSTGRES"]],
        input=f"{setup}\n{query_with(expression)};",
        capture_output=True,
        text=True,
    )
    assert real.returncode in (0, 3), real.stderr  # 3 is an error in the query.
    cells = [line.rpartition("|")[2] for line in real.stdout.splitlines()]
    assert ours(query) == ("error" if real.returncode else [float(x) if x else None for x in cells])


@pytest.mark.parametrize(
    ("dialect", "expression", "expected"),
    [
        ("duckdb", "n / 2", 2.5),
        ("bigquery", "n / 2 + DIV(n, 2) + CAST(n / 2 AS INT64)", 7.5),
        ("bigquery", "COALESCE(SAFE_DIVIDE(1, n - 5), 9)", 9),
        ("snowflake", "DIV0(1, n - 5) + ROUND(n / 2, 0, 'HALF_TO_EVEN')", 2),
        ("spark", "CAST(n / 2 + 1 AS INT)", 3),
        ("tsql", "AVG(n) OVER () + n / 2", 31),
        ("mysql", "COALESCE(1 / (n - 5), n DIV 2)", 2),
    ],
)
def test_other_dialects_at_five_streams(tmp_path, dialect, expression, expected):
    assert ours(load(tmp_path, query_with(expression), dialect))[3] == expected


@pytest.mark.parametrize(
    ("dialect", "expression", "says"),
    [
        ("sqlite", "CASE WHEN n > 5 THEN 0.5 ELSE n END / 2", "may or may not be whole"),
        ("sqlite", "n * 0.5 % 2", "remainder"),
        ("sqlite", "MOD(n, 2)", "gives a float"),
        ("sqlite", "CAST(n AS BOOLEAN)", "casts to BOOLEAN"),
        ("sqlite", "(SELECT SUM(n) AS n FROM plays HAVING n > 5)", "not the alias"),
        (
            "sqlite",
            "(SELECT SUM(n) k FROM (SELECT n, 1 k FROM plays) HAVING k > 5)",
            "not the alias",
        ),
        (
            "postgres",
            "(SELECT 1 FROM (SELECT 1 a) x, (SELECT 2 a) y JOIN (SELECT 2 a) z USING (a))",
            "after a comma",
        ),
        ("trino", "1.0 * n / 3", "rounds coarsely"),
        ("tsql", "POWER(n, 0.5)", "type of its base"),
        ("teradata", "n / 2", "not known"),
    ],
)
def test_an_unsure_meaning_is_refused(tmp_path, dialect, expression, says):
    with pytest.raises(VerifyError, match=f"q.sql: line 2 .*{says}"):
        load(tmp_path, "\n" + query_with(expression), dialect)(TABLE)
