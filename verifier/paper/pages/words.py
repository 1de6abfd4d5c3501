"""Phrases and tables that several pages share."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

from verifier.model.numbers import show
from verifier.model.problem import Problem, user_name
from verifier.report.document import Paragraph, Span, Table, Text

PAPER = (
    'Bergantiños and Moreno-Ternero, "Revenue sharing at music streaming platforms" '
    "(arXiv 2310.11861)"
)
GENERATED = Paragraph(("Written by ", Span("verify-index paper", "code"), ". Do not edit it."))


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
