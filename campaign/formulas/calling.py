"""Calling a formula in its own form, for the oracle. It shares no code with the product."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np


def pairs_of(t: Sequence[Sequence[Any]]) -> list[tuple[int, int, int]]:
    """Each user, artist and positive count."""
    return [(j, i, int(row[j])) for j in range(len(t[0])) for i, row in enumerate(t) if row[j]]


def by_artist(amounts: Any, artists: int) -> list[Any]:
    if "amount" in getattr(amounts, "columns", ()):
        amounts = amounts.set_index("artist")["amount"]
    return [amounts.get(i, 0) for i in range(artists)]


def _nested(triples: Sequence[tuple[int, int, int]]) -> dict[int, dict[int, int]]:
    nested: dict[int, dict[int, int]] = {}
    for outer, inner, count in triples:
        nested.setdefault(outer, {})[inner] = count
    return nested


def _input(style: str, t: Any) -> Any:
    pairs = pairs_of(t)
    if style in ("log", "pandas log"):
        rows = [{"user": j, "artist": i} for j, i, count in pairs for _ in range(count)]
    else:
        rows = [{"user": j, "artist": i, "streams": count} for j, i, count in pairs]
    if style in ("wide", "pandas", "pandas log"):
        import pandas as pd

        return pd.DataFrame(t.T.astype(int) if style == "wide" else rows)
    return {
        "by-user": _nested(pairs),
        "by-artist": _nested(sorted((i, j, count) for j, i, count in pairs)),
        "tuples": pairs,
        "totals": dict(enumerate(map(int, t.sum(axis=1)))),
    }.get(style, rows)


def call_in_form(function: Callable[..., Any], style: str, t: Any, **given: Any) -> list[Any]:
    return by_artist(function(_input(style, t), **given), len(t))


def run_query(query: str, t: Any, **given: Any) -> list[float]:
    import duckdb

    values = ", ".join(map(str, pairs_of(t)))
    with duckdb.cursor() as database:
        columns = "v(user_id, artist_id, streams)"
        database.execute(f"CREATE TEMP TABLE plays AS FROM (VALUES {values}) {columns}")
        paid = dict(database.execute(query, given).fetchall())
    return [np.nan if x is None else float(x) for x in by_artist(paid, len(t))]
