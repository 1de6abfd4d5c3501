"""Long tables (user, artist, streams) and event logs (one row a play)."""

from collections.abc import Sequence

import numpy as np

from verifier.audit.plays import Ints
from verifier.audit.read.counts import is_number, read_counts, whole_or_none
from verifier.audit.read.grid import Grid, Hints, quoted
from verifier.audit.read.names import Role, candidates, given, has_role, is_no_count, is_total
from verifier.audit.read.rows import Cells, below, check_cells, listing


def read_long(grid: Grid, rows: Ints, header_row: int | None, hints: Hints) -> Cells:
    """With no header, the columns are called 1, 2, 3 and so on."""
    notes: list[str] = []
    if header_row is None:
        header = [str(k + 1) for k in range(len(grid.columns))]
    else:
        header = grid.row(header_row)
        rows, notes = below(grid, rows, header_row)
    user, artist = (_column(grid, header, role, hints) for role in ("user", "artist"))
    streams = None
    if hints.layout != "events" and (
        hints.layout or hints.streams_column or candidates(header, "streams", hints)
    ):
        streams = _column(grid, header, "streams", hints)
    used = [k for k in (user, artist, streams) if k is not None]
    if len(set(used)) < len(used):
        raise grid.error(None, "the user, the artist and the streams need a column each.")
    if _ends_in_total(grid, rows, user, artist, streams):
        notes.append(f"Skipped the total in {grid.unit} {grid.lines[rows[-1]]}.")
        rows = rows[:-1]
    check_cells(grid, rows, header, used)
    if header_row is None and grid.widths is not None:
        _check_even(grid, rows, grid.widths[rows])
    for role, k in (("user", user), ("artist", artist)):
        if len(empty := rows[~grid.columns[k].where(bool)[rows]]):
            raise grid.error(
                int(empty[0]),
                f"the {role} (column {quoted(header[k])}) is empty. Fill it in, remove the "
                f"{grid.unit}, or choose another column with --{role}-column.",
            )
    layout = f"users in {quoted(header[user])}, artists in {quoted(header[artist])}"
    if streams is None:
        if hints.layout is None:
            _check_no_counts(grid, rows, header, used)
        counts, layout = np.ones(len(rows), np.int64), f"an event log, one play a row: {layout}"
    else:
        column = grid.columns[streams].take(rows)
        counts, more = read_counts(grid, column, lambda k: int(rows[k]), hints.thousands)
        notes += more
        layout = f"a long table: {layout}, streams in {quoted(header[streams])}"
    if others := listing([name for k, name in enumerate(header) if k not in used]):
        notes.append(f"Columns not used: {others}.")
    return Cells(
        artists=grid.columns[artist].take(rows),
        users=grid.columns[user].take(rows),
        counts=counts,
        layout=layout,
        notes=notes,
    )


def _column(grid: Grid, header: Sequence[str], role: Role, hints: Hints) -> int:
    found = candidates(header, role, hints)
    if len(found) == 1:
        return found[0]
    if found:
        names = listing([header[k] for k in found])
        same = len({header[k] for k in found}) == 1
        fix = "Rename all but one" if same else f"Choose one with --{role}-column"
        raise grid.error(None, f"several columns could be the {role} column: {names}. {fix}.")
    name = given(role, hints)
    problem = f"no column is called {quoted(name)}" if name else f"found no {role} column"
    raise grid.error(
        None, f"{problem}. The columns are {listing(header)}. Name one with --{role}-column."
    )


def _ends_in_total(grid: Grid, rows: Ints, user: int, artist: int, streams: int | None) -> bool:
    """A last row that is labelled as a total, and is one. 'Total' can be an artist's name too."""
    if len(rows) < 2:
        return False
    last = grid.row(int(rows[-1]))
    labels = [last[user], last[artist]]
    if streams is None:
        return is_total(last[0]) and whole_or_none("".join(last[1:])) == len(rows) - 1
    if not any(map(is_total, last)) or not all(is_total(text) or not text for text in labels):
        return False
    column = grid.columns[streams].take(rows[:-1])
    times = np.bincount(column.codes).tolist()
    total = sum((whole_or_none(x) or 0) * n for x, n in zip(column.values, times, strict=True))
    return whole_or_none(last[streams]) == total


def _check_even(grid: Grid, rows: Ints, widths: Ints) -> None:
    """With no header to go by, the first row says how many columns there are."""
    if len(odd := np.flatnonzero(widths != widths[0])):
        cause = f"{widths[odd[0]]} cells, where the first row has {widths[0]}."
        raise grid.error(int(rows[odd[0]]), cause)


def _check_no_counts(grid: Grid, rows: Ints, header: Sequence[str], used: Sequence[int]) -> None:
    """Counts under a name that we do not know must not be read as one play a row."""
    for k, name in enumerate(header):
        # A first column with no name is a data frame's row numbers.
        known = (is_no_count(name) or has_role(name, "artist")) if name else k == 0
        if k in used or known:
            continue
        column = grid.columns[k].take(rows[:1000])
        numeric = column.where(lambda text: is_number(text.split(" ")[0]))
        if numeric.sum() * 2 >= max(column.where(bool).sum(), 1):
            fix = f"give --streams-column {quoted(name)}" if name else "give it a name"
            raise grid.error(
                None,
                f"no column has a usual name for streams, but column {quoted(name or str(k + 1))} "
                f"holds numbers. If they are streams, {fix}. If each row is one play, give "
                "--layout events.",
            )
