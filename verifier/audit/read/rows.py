"""Which rows of a grid hold data, and whether their cells are in place."""

from collections.abc import Iterable, Sequence

import numpy as np

from verifier.audit.plays import Ints
from verifier.audit.read.grid import Grid, quoted
from verifier.formula.columns import words
from verifier.report.document import count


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
            raise grid.error(int(long[0]), too_many(grid.widths[long[0]], width, grid.separator))
    if len(short := rows[grid.widths[rows] <= max(used)]):
        row = int(short[0])
        raise grid.error(row, too_few(int(grid.widths[row]), grid.columns[0][row], width))


def too_many(cells: int, width: int, separator: str | None) -> str:
    return (
        f"{cells} cells, where the table has {width} columns. A name or a count that holds "
        f"{separator!r} needs quotation marks around it."
    )


def too_few(cells: int, first: str, width: int) -> str:
    return (
        f"only {count(cells, 'cell')}, from {quoted(first)}, where the table has {width} columns."
    )


def listing(names: Sequence[str]) -> str:
    shown = [quoted(name) for name in names if words(name)]
    return ", ".join(shown[:12]) + (f" and {len(shown) - 12:,} more" if len(shown) > 12 else "")
