"""What the layouts share: which rows hold data, and the cells that they yield."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from verifier.audit.plays import Ints
from verifier.audit.read.grid import Column, Grid, quoted
from verifier.audit.read.names import words
from verifier.report.document import count


@dataclass(frozen=True, kw_only=True)
class Cells:
    """One entry for each count in the file."""

    artists: Column
    users: Column
    counts: Ints
    layout: str
    """How the file is laid out, in words."""
    notes: Sequence[str]


def filled_rows(grid: Grid) -> Ints:
    """The rows that are neither empty nor a comment."""
    filled = np.zeros(len(grid.lines), np.int32)
    for column in grid.columns:
        filled += column.where(bool)
    if grid.columns and not grid.typed:
        filled[(filled == 1) & grid.columns[0].where(lambda text: text.startswith("# "))] = 0
    return np.flatnonzero(filled)


def below(grid: Grid, rows: Ints, header: int) -> tuple[Ints, list[str]]:
    """The rows of data under a header. Files that were joined repeat it."""
    notes = []
    if above := int((rows < header).sum()):
        notes.append(f"Skipped {count(above, grid.unit)} above the header.")
    rows = again = rows[rows > header]
    if grid.typed:
        return rows, notes
    for column in grid.columns:
        title = column[header].casefold()
        codes = [k for k, text in enumerate(column.values) if text.casefold() == title]
        if not len(again := again[np.isin(column.codes[again], codes)]):
            return rows, notes
    notes.append(f"Skipped {count(len(again), 'repeat')} of the header.")
    return np.setdiff1d(rows, again), notes


def check_cells(grid: Grid, rows: Ints, header: Sequence[str], used: Iterable[int]) -> None:
    """Refuse rows whose cells are missing or have shifted."""
    if not len(rows):
        raise grid.error(None, "there are no rows of data under the header.")
    used = set(used)
    for (row, k), cause in grid.unreadable.items():
        if k in used and row >= rows[0]:
            raise grid.error(row, f"{cause}.")
    if grid.widths is None:
        return
    named = max((k for k, name in enumerate(header) if name), default=0) + 1
    width = max(named, max(used) + 1)
    for column in grid.columns[width:]:
        if len(long := rows[column.where(bool)[rows]]):
            raise grid.error(
                int(long[0]),
                f"{grid.widths[long[0]]} cells, where the table has {width} columns. A name or a "
                f"count that holds {grid.separator!r} needs quotation marks around it.",
            )
    if len(short := rows[grid.widths[rows] <= max(used)]):
        cells = count(int(grid.widths[short[0]]), "cell")
        text = quoted(grid.columns[0][int(short[0])])
        raise grid.error(
            int(short[0]), f"only {cells}, from {text}, where the table has {width} columns."
        )


def distinct_ids(column: Column, noun: str) -> tuple[Column, list[str]]:
    """One code for each id. Padding and Unicode's two ways to write an accent do not count."""
    first: dict[str, int] = {}
    ids: list[str] = []
    codes = []
    for text in column.values:
        code = first.setdefault(text if text.isascii() else _plainly(text), len(first))
        codes.append(code)
        if code == len(ids):
            ids.append(text)
    notes = []
    if merged := len(codes) - len(ids):
        notes.append(
            f"Merged {count(merged, f'{noun} id')} with another that differs only in spaces "
            "around it, or in how a space or an accent is encoded."
        )
    names = [text for text in ids if not (text.isascii() and text.isdecimal())]
    if len({unicodedata.normalize("NFKC", text).casefold() for text in names}) < len(names):
        notes.append(f"Some {noun} ids differ only in letter case or width. They were kept apart.")
    return Column(np.array(codes, np.int32)[column.codes], ids), notes


def _plainly(text: str) -> str:
    return re.sub("[\xa0\u2007\u2009\u202f]", " ", unicodedata.normalize("NFC", text))


def listing(names: Sequence[str]) -> str:
    shown = [quoted(name) for name in names if words(name)]
    return ", ".join(shown[:12]) + (f" and {len(shown) - 12:,} more" if len(shown) > 12 else "")
