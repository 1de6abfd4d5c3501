"""Matrices: a row for each artist and a column for each user, or the other way round."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from verifier.audit.plays import Ints
from verifier.audit.read.counts import and_more, are_times, is_number, read_counts
from verifier.audit.read.grid import Grid, Hints, TextColumn, quoted
from verifier.audit.read.names import are_measures, has_role, is_no_count, is_total
from verifier.audit.read.rows import below, check_cells
from verifier.formula.columns import ROLES, words
from verifier.model.problem import user_name
from verifier.report.document import count

_USER_LABEL = re.compile(r"[a-z]|u ?\d+|(user|listener) ?(\d+|[a-z])")


@dataclass(frozen=True, kw_only=True)
class Matrix:
    artists: list[str]
    users: list[str]
    counts: Ints
    layout: str
    """How the file is laid out, in words."""
    notes: Sequence[str]


def read_matrix(grid: Grid, rows: Ints, hints: Hints) -> Matrix | None:
    """None unless the file can only be a matrix, or the user said that it is one."""
    used = [k for k, column in enumerate(grid.columns) if column.where(bool)[rows].any()]
    top = _top(grid, rows, used)
    naming = [k for k in used if has_role(grid.columns[k][top], "artist")]
    if hints.header and len(naming) == 1 and not has_role(grid.columns[used[0]][top], "user"):
        used.sort(key=lambda k: k not in naming)
    first = [grid.columns[k][top] for k in used]
    headed = hints.header and (grid.typed or not first[0] or not all(map(_is_count, first)))
    rows, notes = below(grid, rows, top) if headed else (rows[rows >= top], [])
    side = grid.columns[used[0]].take(rows)
    corner = words(first[0]).split() if headed else []
    named = [role for word in corner for role in ROLES[:2] if has_role(word, role)]
    cornered = headed and not _USER_LABEL.fullmatch(words(first[0])) and bool(named or not corner)
    labelled = cornered or not all(map(_is_count, side.values))
    columns = used[1:] if labelled else used
    titles = first[1:] if labelled else first
    if not columns or not len(rows):
        return None
    if hints.layout is None:
        repeats = labelled and len(side.values) < len(rows)
        plain = _plainly_headed(titles, cornered) if headed else _plainly_bare(first, len(rows))
        if repeats or not plain or any(are_times(_texts(grid.columns[k], rows)) for k in columns):
            return None
    if headed and not all(titles):
        check_cells(grid, rows, grid.row(top), [k for k in used if grid.columns[k][top]] or used)
        raise grid.error(top, f"column {columns[titles.index('')] + 1} has counts but no name.")
    check_cells(grid, rows, grid.row(top), used)
    if labelled and not all(side.values):
        raise grid.error(int(rows[side.where(bool).argmin()]), "the row has counts but no name.")

    if headed and not grid.typed and all(map(_is_count, (*first, *side.values))):
        notes.append(
            "The corner is empty, so the first row and column were read as names. If they are "
            "counts, give --no-header."
        )
    texts = np.stack([_texts(grid.columns[k], rows) for k in columns], axis=1)
    if blank := int((texts == "").sum()):
        notes.append(f"Read {count(blank, 'empty cell')} as 0.")
        texts[texts == ""] = "0"
    width = len(columns)
    cells = TextColumn.of(texts.ravel())
    values, faults, more = read_counts(cells.values, grid.numbers, grid.separator, hints.thousands)
    if len(bad := np.flatnonzero(np.isin(cells.codes, list(faults)))):
        cause = faults[int(cells.codes[bad[0]])] + and_more(len(bad))
        raise grid.error(int(rows[bad[0] // width]), cause)
    counts, notes = values[cells.codes].reshape(texts.shape), notes + more
    user_rows = hints.layout == "user-rows"
    if user_rows and cornered and named == ["artist"]:
        raise grid.error(top, f"the rows are headed {quoted(first[0])}, so they are not users.")
    down = [side[r] if labelled else _unnamed(r, user_rows) for r in range(len(rows))]
    across = titles if headed else [_unnamed(k, not user_rows) for k in range(width)]
    counts, down = _without_total(counts, down, "row", notes)
    counts, across = _without_total(counts.T, across, "column", notes)
    user_rows |= (cornered and named[:1] == ["user"]) or (
        not named and _are_transposed(down, across)
    )
    if user_rows:
        layout = "a matrix: a row for each user, a column for each artist"
        return Matrix(artists=across, users=down, counts=counts, layout=layout, notes=notes)
    plainly_users = all(_USER_LABEL.fullmatch(words(title)) for title in across)
    if cornered and not (named or hints.layout or plainly_users):
        notes.append("No cell says what the rows are. If they are users, give --layout user-rows.")
    layout = "a matrix: a row for each artist, a column for each user"
    return Matrix(artists=down, users=across, counts=counts.T, layout=layout, notes=notes)


def _unnamed(position: int, is_user: bool) -> str:
    return user_name(position) if is_user else str(position + 1)


def _is_count(text: str) -> bool:
    return not text or is_number(text)


def _texts(column: TextColumn, rows: Ints) -> NDArray[np.object_]:
    return np.array(column.values, object)[column.codes[rows]]


def _top(grid: Grid, rows: Ints, used: Sequence[int]) -> int:
    """The first row that is not a title: a title leaves the last columns empty."""
    if len(used) > 1 and not grid.typed:
        for row in rows.tolist():
            cells = [grid.columns[k][row] for k in used]
            if cells[-1] or all(map(_is_count, cells)) or sum(map(bool, cells)) > 2:
                return int(row)
            if not cells[0] or has_role(cells[0], "artist") or has_role(cells[0], "user"):
                return int(row)
    return int(rows[0])


def _plainly_headed(titles: Sequence[str], cornered: bool) -> bool:
    """A long table with numeric ids and unusual names must not pass for a matrix."""
    if all(_USER_LABEL.fullmatch(words(title)) or is_total(title) for title in titles):
        return True
    fields = [t for t in titles if t and not _USER_LABEL.fullmatch(words(t)) and not t.isdecimal()]
    if not cornered or any(has_role(title, role) for title in fields for role in ROLES):
        return False
    if are_measures(titles):
        return False
    # One name among several may end like a field's, as 'Green Day' does.
    doubtful = [title for title in fields if is_no_count(title)]
    names = all(" " in title and not words(title).endswith(" id") for title in doubtful)
    return not doubtful or (names and 2 * len(doubtful) < len(fields) and not _has_a_field(fields))


def _has_a_field(titles: Sequence[str]) -> bool:
    fields = r"\b(play|stream|listen|hit|item|event|start|end|created|rating|score)(s|ed)?\b"
    return any(re.search(fields, words(title)) for title in titles)


def _plainly_bare(first: Sequence[str], height: int) -> bool:
    """Numbers alone could also be (user, artist, streams), or stand under numeric names."""
    width = len(first)
    counting = any(first == [str(k + start) for k in range(width)] for start in (0, 1))
    if not all(map(_is_count, first)) or width == 3 or (counting and width > 1):
        return False
    return width > 5 or height <= 10


def _are_transposed(down: Sequence[str], across: Sequence[str]) -> bool:
    """Rows called 'user 1' and 'user 2', or columns called 'artist 1' and 'artist 2'."""
    return all(re.match(r"(user ?(\d+|[a-z])|(u|listener) ?\d+)$", words(x)) for x in down) or all(
        re.match(r"artist ?(\d+|[a-z])$", words(x)) for x in across
    )


def _without_total(
    counts: Ints, labels: list[str], line: str, notes: list[str]
) -> tuple[Ints, list[str]]:
    """Drop a first or last row that is labelled as a total and is one."""
    for k in (len(labels) - 1, 0):
        if len(labels) > 1 and is_total(labels[k]):
            if np.array_equal(2 * counts[k], counts.sum(axis=0)):
                notes.append(f"Skipped the {line} of totals, {quoted(labels[k])}.")
                return np.delete(counts, k, axis=0), [*labels[:k], *labels[k + 1 :]]
            notes.append(f"Kept the {line} {quoted(labels[k])}: it is not the sum of the others.")
    return counts, labels
