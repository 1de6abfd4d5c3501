"""Long tables (user, artist, streams) and event logs (one row a play), cleaned in the database."""

from dataclasses import dataclass, replace

from verifier.audit.engines.engine import FILE, PLACE, Type, count_if, literal
from verifier.audit.read.counts import MOST, and_more, read_counts, whole_or_none
from verifier.audit.read.grid import Hints, quoted, trim
from verifier.audit.read.names import given, is_total
from verifier.audit.read.roles import Roles, choose
from verifier.audit.read.rows import listing
from verifier.audit.read.table import NO_VALUE, SourceTable
from verifier.report.document import count

_MOST_SPELLINGS = 10**6
"""Of counts that are more than digits, and are read one by one."""


@dataclass(frozen=True, kw_only=True)
class LongRows:
    relation: str
    """It has `PLACE`, the ids as they are written (`user_text`, `artist_text`), `streams`, and
    `artist_name` if `named`."""
    whole_users: bool
    whole_artists: bool
    """Whether the ids are stored as whole numbers."""
    named: bool
    size: int
    """No fewer than its rows."""
    set_aside: int
    layout: str
    """In words."""
    notes: list[str]


def read_long(table: SourceTable, hints: Hints) -> LongRows:
    return _Long(table, hints).rows()


class _Long:
    def __init__(self, table: SourceTable, hints: Hints) -> None:
        self._table, self._hints, self._engine = table, hints, table.engine
        self._roles = choose(table, hints)
        self._relation = table.relation
        self._notes: list[str] = []
        self._size = 0

    def rows(self) -> LongRows:
        table = self._table
        gaps = self._gaps()
        if table.original and min(gaps.values()):
            self._only(f"NOT ({' AND '.join(map(table.is_empty, range(len(table.header))))})")
        roles = self._roles = self._without_gaps(gaps)
        incomplete = gaps[roles.user] or gaps[roles.artist]
        if incomplete or Type.WHOLE not in (table.types[roles.user], table.types[roles.artist]):
            self._skip_totals()
        set_aside = self._set_aside() if incomplete else 0
        source, streams = self._streams()
        name = f", {self._name(roles.artist_name)} AS artist_name" if self._named else ""
        relation = self._engine.view(
            f"SELECT {PLACE}, c{roles.user} AS user_text, c{roles.artist} AS artist_text, "
            f"CAST({streams} AS BIGINT) AS streams{name} FROM {source}"
        )
        used = [*roles.used, roles.artist_name]
        if others := listing([title for k, title in enumerate(table.header) if k not in used]):
            self._notes.append(f"Columns not used: {others}.")
        return LongRows(
            relation=relation,
            whole_users=table.types[roles.user] is Type.WHOLE,
            whole_artists=table.types[roles.artist] is Type.WHOLE,
            named=self._named,
            size=self._size,
            set_aside=set_aside,
            layout=table.layout or self._layout(),
            notes=self._notes,
        )

    @property
    def _named(self) -> bool:
        return self._roles.artist_name is not None

    def _name(self, column: int | None) -> str:
        assert column is not None
        return f"CASE WHEN NOT {self._table.is_empty(column)} THEN CAST(c{column} AS VARCHAR) END"

    def _title(self, column: int) -> str:
        return quoted(self._table.header[column])

    def _layout(self) -> str:
        roles = self._roles
        users = "a user for each file" if self._hints.user_per_file else None
        columns = f"{users or f'users in {self._title(roles.user)}'}, artists in "
        columns += self._title(roles.artist)
        if roles.streams is None:
            return f"an event log, one play a row: {columns}"
        return f"a long table: {columns}, streams in {self._title(roles.streams)}"

    def _only(self, condition: str) -> None:
        self._relation = self._engine.view(f"SELECT * FROM {self._relation} WHERE {condition}")

    def _gaps(self) -> dict[int, int]:
        """How many empty cells each column of ids or names has."""
        roles = self._roles
        columns = [roles.user, roles.artist, roles.user_name, roles.artist_name]
        empty = {k: self._table.count_empty(k) for k in columns if k is not None}
        counted = ", ".join(f"{gaps} AS gaps_{k}" for k, gaps in empty.items())
        self._size, *gaps = self._engine.row(f"SELECT count(*), {counted} FROM {self._relation}")
        if not self._size:
            under = " under the header" if self._table.headed else ""
            raise self._table.error(None, f"there are no rows of data{under}.")
        return dict(zip(empty, gaps, strict=True))

    def _without_gaps(self, gaps: dict[int, int]) -> Roles:
        """Names take the place of ids that are missing more often than they are."""

        def fuller(ids: int, names: int | None, stated: str | None) -> int:
            if stated or names is None:
                return ids
            if gaps[ids] + gaps[names] >= self._size > max(gaps[ids], gaps[names]):
                self._check_not_split(ids, names)
            missing = self._missing(ids, names)
            if missing <= gaps[names]:
                return ids
            self._notes.append(
                f"Used {self._title(names)}, because {self._title(ids)} is empty in "
                f"{count(missing, 'row')}. Namesakes count as one."
            )
            return names

        roles = self._roles
        user = fuller(roles.user, roles.user_name, given("user", self._hints))
        artist = fuller(roles.artist, roles.artist_name, given("artist", self._hints))
        name = roles.artist_name if artist == roles.artist else None
        return replace(roles, user=user, artist=artist, artist_name=name)

    def _check_not_split(self, ids: int, names: int) -> None:
        """Files that call one column by two names give two columns, with no row in both."""
        both = f"NOT ({self._table.is_empty(ids)} OR {self._table.is_empty(names)})"
        if not self._engine.rows(f"SELECT 1 FROM {self._relation} WHERE {both} LIMIT 1"):
            raise self._table.error(
                None,
                f"some rows have {self._title(ids)}, and others {self._title(names)}. Join the "
                "two with --query and coalesce(), or choose one with a flag.",
            )

    def _missing(self, ids: int, names: int) -> int:
        """How many rows lack an id. 0 if all that do are a long table's totals."""
        lacking = self._table.is_empty(ids)
        if self._table.types[ids] is not Type.WHOLE:
            lacking += f" OR c{ids} IN ({', '.join(map(literal, NO_VALUE.split('|')))})"
        labels = self._engine.rows(
            f"SELECT c{names}, sum(count(*)) OVER () FROM {self._relation} WHERE {lacking} "
            "GROUP BY 1 LIMIT 10"
        )
        is_log = self._roles.streams is None
        real = (rows for name, rows in labels if is_log or not is_total(str(name or "total")))
        return int(next(real, 0))

    def _skip_totals(self) -> None:
        """A file's last row, if it is labelled as a total and is one. 'Total' is an artist too."""
        columns = ", ".join(f"c{k}" for k in self._roles.used)
        ends = (
            f"SELECT max({PLACE}) AS last, count(*) AS size FROM {self._relation} "
            f"GROUP BY {PLACE} - {PLACE} % {FILE} HAVING count(*) > 1 AND max({PLACE}) > 0"
        )
        totals = []
        for place, size, *cells in self._engine.rows(
            f"SELECT last, size, {columns} FROM {self._relation} JOIN ({ends}) e ON {PLACE} = last"
        ):
            texts = ["" if cell is None else trim(str(cell)) for cell in cells]
            if self._adds_up(place, size - 1, texts):
                totals.append(place)
                self._notes.append(f"Skipped the total in {self._table.locate(place)}.")
        if totals:
            self._only(f"{PLACE} NOT IN ({', '.join(map(str, totals))})")

    def _adds_up(self, place: int, above: int, cells: list[str]) -> bool:
        if self._roles.streams is None:
            return any(is_total(a) and whole_or_none(b) == above for a, b in (cells, cells[::-1]))
        labels = cells[1:2] if self._hints.user_per_file else cells[:2]
        if not all(is_total(text) or not text for text in labels):
            return False
        counts = self._engine.rows(
            f"SELECT c{self._roles.streams}, count(*) FROM {self._relation} "
            f"WHERE {PLACE} >= {place - place % FILE} AND {PLACE} < {place} GROUP BY 1"
        )
        total = sum((whole_or_none(trim(str(text))) or 0) * times for text, times in counts)
        return whole_or_none(cells[2]) == total

    def _set_aside(self) -> int:
        """A log also records what is no play. In a long table, a gap is a fault."""
        table, roles = self._table, self._roles
        gap = f"({table.is_empty(roles.user)} OR {table.is_empty(roles.artist)})"
        if roles.streams is not None:
            for role, k in (("user", roles.user), ("artist", roles.artist)):
                empty = f"SELECT min({PLACE}) FROM {self._relation} WHERE {table.is_empty(k)}"
                if (place := self._engine.row(empty)[0]) is not None:
                    raise table.error(
                        place,
                        f"the {role} (column {self._title(k)}) is empty. Fill it in, leave such "
                        f"rows out with --query, or choose another column with --{role}-column.",
                    )
            return 0
        rows, aside = self._engine.row(f"SELECT count(*), {count_if(gap)} FROM {self._relation}")
        if aside == rows:
            titles = f"{self._title(roles.user)} and {self._title(roles.artist)}"
            raise table.error(None, f"no row has a value in both {titles}.")
        if aside:
            self._notes.append(f"Set aside {count(aside, 'row')} with no artist or no user.")
            self._only(f"NOT {gap}")
        return int(aside)

    def _streams(self) -> tuple[str, str]:
        """The rows, and each one's count. Spellings other than digits are read in Python."""
        table, k = self._table, self._roles.streams
        if k is None:
            return self._relation, "1"
        text = f"coalesce(CAST(c{k} AS VARCHAR), '')"
        plain = f"regexp_matches({text}, '^[0-9]{{1,15}}$') AND NOT contains({text}, chr(10))"
        if table.types[k] is Type.WHOLE:
            plain = f"c{k} IS NOT NULL AND c{k} >= 0 AND c{k} < {MOST}"
        odd = self._engine.rows(
            f"SELECT {text} AS spelling, min({PLACE}) AS first, count(*) FROM {self._relation} "
            f"WHERE NOT ({plain}) GROUP BY 1 ORDER BY 2, 1 LIMIT {_MOST_SPELLINGS}"
        )
        if not odd:
            return self._relation, f"c{k}"
        # The longest plain count shows whether the file separates thousands at all.
        (longest,) = self._engine.row(
            f"SELECT max(CAST(c{k} AS BIGINT)) FROM {self._relation} WHERE {plain}"
        )
        texts = [trim(spelling) for spelling, _, _ in odd]
        stored = table.numbers if table.types[k] in (Type.TEXT, Type.BYTES) else set(texts)
        counts, faults, notes = read_counts(
            [*texts, str(longest or 0)], stored, table.separator, self._hints.thousands
        )
        if faults:
            cause = faults[min(faults)] + and_more(sum(odd[n][2] for n in faults))
            raise table.error(odd[min(faults)][1], cause)
        if len(odd) == _MOST_SPELLINGS:
            raise table.error(odd[0][1], "too many counts are not plain digits. Save them so.")
        self._notes += notes
        spelt = self._engine.put({"spelling": [row[0] for row in odd], "amount": counts[:-1]})
        return (
            f"{self._relation} LEFT JOIN {spelt} ON {text} = spelling",
            f"CASE WHEN amount IS NULL THEN CAST(c{k} AS BIGINT) ELSE amount END",
        )
