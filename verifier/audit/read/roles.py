"""Choosing a long table's columns, and refusing those that do not hold what their names suggest."""

import re
from dataclasses import dataclass, replace

from verifier.audit.read.counts import is_number, whole_or_none
from verifier.audit.read.grid import Hints, quoted
from verifier.audit.read.names import (
    candidates,
    given,
    has_role,
    is_nested,
    is_no_count,
    may_be_count,
    names_beside,
)
from verifier.audit.read.rows import listing
from verifier.audit.read.table import SourceTable
from verifier.formula.columns import ROLES, Role, key


@dataclass(frozen=True, kw_only=True)
class Roles:
    user: int
    artist: int
    streams: int | None
    """None in an event log."""
    user_name: int | None
    artist_name: int | None
    """Beside a column of ids."""

    @property
    def used(self) -> list[int]:
        return [k for k in (self.user, self.artist, self.streams) if k is not None]


def by_position(width: int, hints: Hints) -> Hints:
    """With no header and no column named, they come in the order user, artist, count."""
    roles = ROLES[1 if hints.user_per_file else 0 : 2 if hints.layout == "events" else 3]
    if hints.header or width != len(roles) or any(given(role, hints) for role in ROLES):
        return hints
    numbers = {role: str(k + 1) for k, role in enumerate(roles)}
    return replace(
        hints,
        user_column=numbers.get("user"),
        artist_column=numbers.get("artist"),
        streams_column=numbers.get("streams"),
    )


def choose(table: SourceTable, hints: Hints) -> Roles:
    header = table.header
    user, artist = (_column(table, role, hints) for role in ROLES[:2])
    streams = None
    if hints.layout != "events" and (
        hints.layout or hints.streams_column or candidates(header, "streams", hints)
    ):
        streams = _column(table, "streams", hints)
    user_name, artist_name = (
        None if name in table.faults else name
        for name in (
            names_beside(header, user, "user", hints),
            names_beside(header, artist, "artist", hints),
        )
    )
    roles = Roles(
        user=user, artist=artist, streams=streams, user_name=user_name, artist_name=artist_name
    )
    if len(set(roles.used)) < len(roles.used):
        raise table.error(None, "the user, the artist and the streams need a column each.")
    for k in roles.used:
        if k in table.faults:
            raise table.faults[k]
    _check_not_counted(table, "user", user, artist, streams, hints)
    _check_not_counted(table, "artist", artist, user, streams, hints)
    if streams is None and hints.layout is None:
        _check_no_counts(table, roles)
    return roles


def _column(table: SourceTable, role: Role, hints: Hints) -> int:
    header = table.header
    found = candidates(header, role, hints)
    if len(found) == 1:
        return found[0]
    name = given(role, hints)
    same = len({header[k] for k in found}) == 1
    if found and role != "streams" and name is None:
        beside = [names_beside(header, k, role, hints) for k in found]
        if same and beside[0] is not None:  # One of the ids is something else's.
            return beside[0]
        if len(found) == 2 and (
            ids := [k for k, x in zip(found, beside, strict=True) if x in found]
        ):
            return ids[0]
    if found:
        names = listing([header[k] for k in found])
        fix = "Rename all but one" if same else f"Choose one with --{role}-column"
        raise table.error(None, f"several columns could be the {role} column: {names}. {fix}.")
    problem = f"no column is called {quoted(name)}" if name else f"found no {role} column"
    own = ", or give --user-per-file if the file is one user's" if role == "user" else ""
    raise table.error(
        None,
        f"{problem}. The columns are {listing(header)}. Name one with --{role}-column"
        f"{'' if name else own}.",
    )


def _check_not_counted(
    table: SourceTable, role: Role, column: int, other: int, streams: int | None, hints: Hints
) -> None:
    """Numbers under a plural, such as 'listeners', may say how many there are, not who."""
    title, rows = table.header[column], table.sample
    if given(role, hints) or not _is_plural(title) or not rows:
        return
    cells = [row[column] for row in rows if row[column]]
    if 10 * sum(not is_number(re.sub(" ?[kKM]$", "", text)) for text in cells) > len(cells):
        return
    # A table of nothing but users, artists and streams, all in numbers, has no row to count for.
    if len(table.header) <= 3 and _is_plural(table.header[other]) and is_number(rows[0][other]):
        return
    one_row_each = len({row[other] for row in rows}) == len(rows)
    within_streams = streams is None or all(
        (whole_or_none(row[column]) or 0) <= (whole_or_none(row[streams]) or 0) for row in rows
    )
    if one_row_each or within_streams:
        raise table.error(
            None,
            f"the column {quoted(title)} seems to hold numbers of {role}s, not their ids. An audit "
            f"needs each user's own plays of each artist. If they are ids, give --{role}-column "
            f"{quoted(title)}.",
        )


def _is_plural(title: str) -> bool:
    return key(title).endswith("s") and not key(title).endswith("ids")


def _check_no_counts(table: SourceTable, roles: Roles) -> None:
    """Counts under a name that we do not know must not be read as one play a row."""
    for k, name in enumerate(table.header):
        # A first column with no name is a data frame's row numbers.
        known = (is_no_count(name) or has_role(name, "artist")) if name else k == 0
        detail = is_nested(name) and not may_be_count(name.rpartition(".")[2])
        if k in roles.used or known or (detail and table.original):
            continue
        cells = [row[k] for row in table.sample if row[k]]
        if sum(is_number(text.split(" ")[0]) for text in cells) * 2 >= max(len(cells), 1):
            fix = f"give --streams-column {quoted(name)}" if name else "give it a name"
            raise table.error(
                None,
                f"no column has a usual name for streams, but column {quoted(name or str(k + 1))} "
                f"holds numbers. If they are streams, {fix}. If each row is one play, give "
                "--layout events.",
            )
