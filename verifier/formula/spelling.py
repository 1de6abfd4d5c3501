"""A call as Python source, in the function's own form."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from verifier.formula.forms import Container, Form, Recipe
from verifier.formula.inputs import Floats, Pairs, artist_ids, build, user_ids

MOST_ROWS = 400
"""A longer call is of no use in a report."""


def rows_in(form: Form, pairs: Pairs) -> int:
    return int(pairs.count.sum()) if form.takes == "events" else len(pairs.count)


def spell_call(
    recipe: Recipe, t: Floats, labels: Sequence[int], named: Mapping[str, Any]
) -> str | None:
    """None if it would be too long. It assumes the usual names `np`, `pd` and `pl`."""
    if (len(t) if recipe.form.takes == "totals" else t.size) > MOST_ROWS:
        return None
    if not recipe.form.columns and recipe.form.takes == "events" and t.sum() > MOST_ROWS:
        return None
    streams = spell_input(recipe.form, t, labels, recipe.row_name)
    arguments = {recipe.keyword or "": f"{recipe.keyword}={streams}" if recipe.keyword else streams}
    arguments |= {name: f"{name}={literal(value)}" for name, value in named.items()}
    if recipe.constructor is None:
        return f"{recipe.name}({', '.join(arguments.values())})"
    kind, _, method = recipe.name.rpartition(".")
    own = [text for name, text in arguments.items() if name in recipe.constructor]
    rest = [text for name, text in arguments.items() if name not in recipe.constructor]
    return f"{kind}({', '.join(own)}).{method}({', '.join(rest)})"


def spell_input(form: Form, t: Floats, labels: Sequence[int], row_name: str | None = None) -> str:
    """An expression for what `inputs.build` makes."""
    if form.columns:
        return _table(form, t, labels, row_name)
    if form.takes in ("matrix", "wide"):
        grid = (t.T if form.users_as_rows else t).astype(np.int64).tolist()
        if form.takes == "matrix":
            return f"np.array({grid}, float)"
        artists, users = list(artist_ids(form, len(t))), user_ids(form, labels)
        index, columns = (users, artists) if form.users_as_rows else (artists, users)
        return f"pd.DataFrame({grid}, index={index}, columns={columns})"
    if form.container is Container.SERIES:
        return f"pd.Series({literal(build(replace(form, container=Container.DICT), t, labels))})"
    return literal(build(form, t, labels))


def _table(form: Form, t: Floats, labels: Sequence[int], row_name: str | None) -> str:
    names = list(form.columns)
    # A log is written as its distinct rows, each with how often it occurs.
    is_log = form.takes == "events"
    once = replace(form, container=Container.TUPLES, row=None)
    rows = build(once, np.sign(t) if is_log else t, labels)
    counts = Pairs.of(t, labels).count.astype(np.int64).tolist() if is_log else [1] * len(rows)

    def spell(row: tuple[Any, ...]) -> str:
        record = dict(zip(names, row, strict=True))
        if form.container is Container.OBJECTS:
            fields = ", ".join(f"{name}={literal(value)}" for name, value in record.items())
            kind = row_name or f"namedtuple('Row', {names})"
            return f"{kind}({fields})"
        return literal(record if form.container is Container.DICTS else row)

    items = [
        spell(row) if count == 1 else f"*({spell(row)} for _ in range({count}))"
        for row, count in zip(rows, counts, strict=True)
    ]
    listed = f"[{', '.join(items)}]"
    if form.container is Container.PANDAS:
        return f"pd.DataFrame({listed}, columns={names})"
    if form.container is Container.POLARS:
        frame = f"pl.DataFrame({listed}, schema={names}, orient='row')"
        return f"{frame}.lazy()" if form.lazy else frame
    return listed


def literal(value: object) -> str:
    match value:
        case Counter():
            return f"Counter({literal(dict(value))})"
        case dict():
            return f"{{{', '.join(f'{k!r}: {literal(v)}' for k, v in value.items())}}}"
        case list():
            return f"[{', '.join(map(literal, value))}]"
        case np.ndarray():
            return f"np.array({value.tolist()})"
        case float() if not math.isfinite(value):
            return f"float({repr(value)!r})"
    module = type(value).__module__
    return f"__import__('datetime').{repr(value)[9:]}" if module == "datetime" else repr(value)
