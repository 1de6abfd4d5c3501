"""Reading listening data as people save it. Where a file is ambiguous, the reader refuses it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from verifier.audit.plays import Plays
from verifier.audit.read.decode import unpack
from verifier.audit.read.grid import Grid, Hints
from verifier.audit.read.long import read_long
from verifier.audit.read.matrix import read_matrix
from verifier.audit.read.names import HEAD, ROLES, candidates, given, names_columns
from verifier.audit.read.rows import Cells, distinct_ids, filled_rows, listing
from verifier.audit.read.typed import read_parquet, read_workbook
from verifier.model.errors import VerifyError
from verifier.report.document import count

__all__ = ["Hints", "Reading", "read"]


@dataclass(frozen=True, kw_only=True)
class Reading:
    """How a file was read, and what was in it."""

    file: str
    format: str
    layout: str
    users: int
    artists: int
    pairs: int
    """Pairs of a user and an artist with at least one stream."""
    streams: int
    users_set_aside: int
    notes: tuple[str, ...]


def read(path: Path, hints: Hints) -> tuple[Plays, Reading]:
    cells, format, notes = _read_cells(path, hints)
    if not cells.counts.any():
        raise VerifyError(f"{path}: every count is 0, so there is nothing to audit.")
    artists, artist_notes = distinct_ids(cells.artists, "artist")
    users, user_notes = distinct_ids(cells.users, "user")
    plays = Plays.of(artists.codes, users.codes, cells.counts, artists.values, users.values)
    notes += [*cells.notes, *artist_notes, *user_notes]
    if repeats := int(np.count_nonzero(cells.counts)) - len(plays.count):
        notes.append(f"Added {count(repeats, 'repeat')} of a pair to the pair's count.")
    if idle := len(users.values) - plays.shape[1]:
        notes.append(f"Set aside {count(idle, 'user')} with no streams.")
    return plays, Reading(
        file=str(path),
        format=format,
        layout=cells.layout,
        users=plays.shape[1],
        artists=plays.shape[0],
        pairs=len(plays.count),
        streams=int(plays.count.sum()),
        users_set_aside=idle,
        notes=tuple(notes),
    )


def _read_cells(path: Path, hints: Hints) -> tuple[Cells, str, list[str]]:
    """The format is told from the contents, since a file's name often lies."""
    name = str(path)
    if path.is_dir():
        raise VerifyError(f"{name} is a folder. Name one file of listening data.")
    try:
        data, packing = unpack(name, path.read_bytes())
    except FileNotFoundError:
        raise VerifyError(f"{name}: no such file.") from None
    except OSError as error:
        raise VerifyError(f"{name}: cannot be read: {error.strerror}.") from None
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise VerifyError(f"{name}: an xls or encrypted workbook. Save it as plain xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        grid = _choose_sheet(name, read_workbook(name, data, hints.sheet), hints)
    elif data.startswith(b"PAR1"):
        grid = read_parquet(name, data)
    elif data[:100].lstrip(b"\xef\xbb\xbf \r\n[").startswith(b'{"'):
        raise VerifyError(f"{name}: this is JSON. Save the table as CSV or Parquet.")
    else:
        from verifier.audit.read.delimited import read_delimited

        grid = read_delimited(name, data, hints)
    del data
    return _cells(grid, hints), grid.format + (f" ({packing})" if packing else ""), [*grid.notes]


def _choose_sheet(name: str, sheets: dict[str, Grid], hints: Hints) -> Grid:
    """The only sheet that holds listening data. One with a fault in its rows counts as such."""
    if not sheets:
        raise VerifyError(f"{name}: the workbook is empty.")
    tables = [grid for grid in sheets.values() if len(sheets) == 1 or _looks_like_data(grid, hints)]
    if len(tables) != 1:
        raise VerifyError(
            f"{name}: the workbook has the sheets {listing(list(sheets))}. Choose one with --sheet."
        )
    return tables[0]


def _looks_like_data(grid: Grid, hints: Hints) -> bool:
    rows = filled_rows(grid)
    if any(names_columns(grid.row(row), hints) for row in rows[:HEAD].tolist()):
        return True
    try:
        return len(rows) > 0 and read_matrix(grid, rows, hints) is not None
    except VerifyError:
        return True


def _cells(grid: Grid, hints: Hints) -> Cells:
    rows = filled_rows(grid)
    if not len(rows):
        raise grid.error(None, "the file has no rows.")
    columns_given = any(given(role, hints) for role in ROLES)
    if hints.layout != "matrix":
        if not hints.header and (columns_given or hints.layout):
            return read_long(grid, rows, None, hints)
        for row in rows[: HEAD if hints.header else 0].tolist():
            if names_columns(grid.row(row), hints):
                return read_long(grid, rows, row, hints)
    if hints.layout in (None, "matrix") and not columns_given:
        if cells := read_matrix(grid, rows, hints):
            return cells
        if hints.layout:
            raise grid.error(None, "the matrix has no counts.")

    def likeness(row: int) -> tuple[int, int]:
        cells = grid.row(row)
        return sum(bool(candidates(cells, r, hints)) for r in ROLES), sum(map(bool, cells))

    header = max(rows[:HEAD].tolist(), key=likeness)
    if columns_given:
        return read_long(grid, rows, header, hints)
    missing = [role for role in ROLES[:2] if not candidates(grid.row(header), role, hints)]
    raise grid.error(
        header,
        f"found no {' or '.join(missing) or 'named'} column among {listing(grid.row(header))}. "
        "Name the columns with --user-column, --artist-column and --streams-column (by number, "
        "with --no-header), or give --layout matrix for a row per artist and a column per user.",
    )
