"""A file's cells as text, whatever its format, and how the user asked for it to be read."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from verifier.audit.plays import Ints, Mask
from verifier.model.errors import VerifyError

Layout = Literal["long", "events", "matrix"]

_PADDING = " \t\r\n\x0b\x0c\xa0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"


@dataclass(frozen=True, kw_only=True)
class Hints:
    """What the user said about the file. None leaves it to be found out."""

    user_column: str | None = None
    artist_column: str | None = None
    streams_column: str | None = None
    layout: Layout | None = None
    header: bool = True
    encoding: str | None = None
    separator: str | None = None
    thousands: str | None = None
    sheet: str | None = None


@dataclass(frozen=True)
class Column:
    """Row r holds `values[codes[r]]`, so that each distinct text is examined once."""

    codes: Ints
    values: Sequence[str]

    @staticmethod
    def of(cells: Any) -> Column:
        import pandas as pd

        codes, values = pd.factorize(np.asarray(cells, object))
        return Column(codes.astype(np.int32), [trim(value) for value in values])

    def __getitem__(self, row: int) -> str:
        return self.values[int(self.codes[row])]

    def where(self, test: Callable[[str], object]) -> Mask:
        """The rows whose text passes the test."""
        passes: Mask = np.fromiter(map(test, self.values), bool, len(self.values))[self.codes]
        return passes

    def take(self, rows: Ints) -> Column:
        """These rows, with the values in the order in which they first appear."""
        import pandas as pd

        codes, used = pd.factorize(self.codes[rows])
        return Column(codes.astype(np.int32), [self.values[k] for k in used.tolist()])


@dataclass(frozen=True, kw_only=True)
class Grid:
    name: str
    """The file, for messages."""
    format: str
    columns: Sequence[Column]
    lines: Ints
    """Where each row starts in the file."""
    unit: str = "line"
    widths: Ints | None = None
    """How many cells each row has, if the format lets that vary."""
    separator: str | None = None
    typed: bool = False
    """The header is part of the format, not a row that has to be found."""
    numbers: frozenset[str] = frozenset()
    """Texts that the file stored as numbers, in which a point is never a thousands separator."""
    unreadable: Mapping[tuple[int, int], str] = field(default_factory=dict)
    """Why the cell at this row and column has no value."""
    notes: tuple[str, ...] = ()

    def row(self, row: int) -> list[str]:
        return [column[row] for column in self.columns]

    def error(self, row: int | None, cause: str) -> VerifyError:
        place = "" if row is None else f", {self.unit} {self.lines[row]}"
        return VerifyError(f"{self.name}{place}: {cause}")


def trim(text: str) -> str:
    return text.strip(_PADDING)


def quoted(text: str) -> str:
    """A cell for a message: short, and with no control character."""
    return repr(text if len(text) <= 40 else text[:37] + "...")
