"""`--query`: one SELECT that shapes the data, which it sees as `data`."""

from dataclasses import replace
from itertools import count

from verifier.audit.engines.embedded import DuckDB
from verifier.audit.engines.engine import PLACE, EngineError, Type, count_if, identifier
from verifier.audit.read.grid import Hints
from verifier.audit.read.names import of_interest
from verifier.audit.read.rows import listing
from verifier.audit.read.table import SourceTable, trimmed
from verifier.audit.read.typed import table_of
from verifier.model.errors import VerifyError

_WHOLE = "0|-?[1-9][0-9]{0,17}"
_TYPES = {
    "BIGINT": _WHOLE,
    "DOUBLE": r"-?(0|[1-9][0-9]{0,14})(\.[0-9]+)?([eE][+-]?[0-9]{1,2})?",
    "BOOLEAN": "(?i)true|false",
    "DATE": r"\d{4}-\d\d-\d\d",
    "TIMESTAMP": r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d.*)?",
}
"""A column of text gets the first type whose pattern all of its cells fit. So 007 stays text."""
_THOUSANDS = r"[0-9]{1,3}(\.[0-9]{3})?"


def checked(duckdb: DuckDB, query: str) -> str:
    try:
        return duckdb.only_query(query)
    except EngineError as error:
        raise VerifyError(f"--query: {error}") from None


def reads_only_data(query: str) -> bool:
    """Whether it names no other file, so that an engine other than DuckDB can run it."""
    import sqlglot
    from sqlglot import exp

    try:
        tree = sqlglot.parse_one(query, read="duckdb")
    except sqlglot.errors.SqlglotError:
        return False
    own = {"data", *(cte.alias.lower() for cte in tree.find_all(exp.CTE))}
    return all(table.name.lower() in own for table in tree.find_all(exp.Table))


def shaped(table: SourceTable, query: str, hints: Hints) -> SourceTable:
    """The query's result. Its rows have no order, so each one's `PLACE` is 0."""
    engine = table.engine
    if table.original:
        data = f"SELECT * EXCLUDE ({PLACE}) FROM {table.original}"
    else:
        data = _typed(table, hints)
    name = f"{table.name}, after --query"
    try:
        result = engine.keep(
            f"WITH data AS ({data}) SELECT *, CAST(0 AS BIGINT) AS {PLACE} FROM (\n{query}\n) q"
        )
        found = table_of(engine, name, table.format, result, lambda _: name, engine.leaves(result))
    except EngineError as error:
        raise VerifyError(
            f"{table.name}: --query fails: {error} `data` has the columns {listing(table.header)}."
        ) from None
    if not found.sample:
        raise VerifyError(f"{table.name}: --query returns no rows.")
    notes = [*table.notes, f"Shaped by the query: {' '.join(query.split())}"]
    return replace(found, separator=table.separator, numbers=table.numbers, notes=notes)


def _typed(table: SourceTable, hints: Hints) -> str:
    """The columns of a text under their titles, each in the type that all of its cells have."""
    for k in of_interest(table.header, hints):
        if k in table.faults:
            raise table.faults[k]
    columns, taken = [], set()
    for k, title in enumerate(table.header):
        names = (title if n == 0 else f"{title}_{n}" for n in count())
        name = next(x for x in names if x.casefold() not in taken) if title else f"column{k + 1}"
        taken.add(name.casefold())
        value = f"c{k}"
        if table.types[k] is Type.TEXT:
            text = f"nullif({trimmed(value)}, '')"
            value = f"CAST({text} AS {_type(table, k, text)})"
        columns.append(f"{value} AS {identifier(name)}")
    return f"SELECT {', '.join(columns)} FROM {table.relation}"


def _type(table: SourceTable, k: int, text: str) -> str:
    def all_fit(pattern: str, kind: str) -> bool:
        fits = f"regexp_full_match({text}, '{pattern}') AND try_cast({text} AS {kind}) IS NOT NULL"
        misfits = (
            f"SELECT 1 FROM {table.relation} WHERE {text} IS NOT NULL AND NOT ({fits}) LIMIT 1"
        )
        return not table.engine.rows(misfits)

    filled = count_if(f"{text} IS NOT NULL")
    if not table.engine.row(f"SELECT {filled} FROM {table.relation}")[0]:
        return "VARCHAR"
    kind = next((kind for kind, pattern in _TYPES.items() if all_fit(pattern, kind)), "VARCHAR")
    # 1.000 may be a thousand, and the ids 1.1 and 1.10 are two.
    is_id = table.header[k].casefold().endswith(("id", "user", "artist"))
    if kind == "DOUBLE" and (is_id or (not table.numbers and all_fit(_THOUSANDS, kind))):
        return "VARCHAR"
    return kind
