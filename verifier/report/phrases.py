"""Phrases and tables that the pages of several jobs share."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

from verifier.model.numbers import decimal, show
from verifier.model.problem import Problem, user_name
from verifier.report.document import Table, Text


def listed(names: Iterable[str]) -> str:
    """'a', 'a and b', or 'a, b and c'."""
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def problem_table(t: Problem, columns: Mapping[str, Sequence[Fraction]]) -> Table:
    """The streams, and beside them a column for each list of values."""
    rows: list[list[Text]] = [
        [f"artist {i + 1}", *map(str, t.row(i)), *(show(c[i]) for c in columns.values())]
        for i in t.artists
    ]
    return Table(["streams", *map(user_name, t.labels), *columns], rows, "numbers")


def assignments(values: Mapping[str, object]) -> str:
    """'cap=500, mix=0.5'."""
    return ", ".join(
        f"{name}={decimal(value) if isinstance(value, Fraction) else repr(value)}"
        for name, value in values.items()
    )
