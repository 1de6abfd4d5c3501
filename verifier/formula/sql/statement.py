"""Parsing one query, and finding its table of plays, that table's columns and its parameters."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import sqlglot
from sqlglot import exp
from sqlglot.errors import ParseError, SqlglotError
from sqlglot.optimizer.scope import Scope, traverse_scope

from verifier.formula.sql.faults import Fault, Node, fault

PLAYS = "verify_index_plays"
"""What the table of plays is called once the query is parsed."""


@dataclass(frozen=True, eq=False)
class ParsedQuery:
    tree: exp.Query
    """It reads `PLAYS`, each parameter is a `Placeholder`, and lines are those of the file."""
    table: exp.Table
    """As the query names it."""
    columns: dict[str, Node]
    """The table's columns that it reads, each with one place where it does."""
    parameters: tuple[str, ...]


def parse(text: str, dialect: str, lines: Sequence[int] = ()) -> ParsedQuery:
    """`lines` has the file's line for each line of the text, if they differ."""

    def in_file(line: int) -> int:
        return lines[min(line, len(lines)) - 1] if lines else line

    try:
        found = [x for x in sqlglot.parse(text, dialect) if x and not isinstance(x, exp.Semicolon)]
    except SqlglotError as error:
        raise _unreadable(error, dialect, lines) from None
    if len(found) != 1:
        raise Fault(f"holds {len(found)} statements, and must hold one query")
    if dialect == "sqlite":  # sqlglot reads MOD(a, b) as a % b.
        for name, after in pairwise(sqlglot.tokenize(text, dialect)):
            if name.text.lower() == "mod" and after.text == "(":
                raise Fault("uses MOD, which gives a float", in_file(name.line), "write a % b")
    tree = _query_of(found[0])
    for node in tree.walk():
        node.comments = None
        if "line" in node.meta:
            node.meta["line"] = in_file(node.meta["line"])
    parameters = _mark_parameters(tree)
    try:
        scopes = traverse_scope(tree)
        tables = _tables_of_plays(scopes)
        columns = _columns_read(scopes)
    except SqlglotError as error:
        raise Fault(f"is not a valid query: {error}") from None
    named = exp.Table(
        **{k: x.copy() for k in ("this", "db", "catalog") if (x := tables[0].args.get(k))}
    )
    for table in tables:
        if not table.alias:
            table.set("alias", exp.TableAlias(this=table.this.copy()))
        for part, value in (("this", exp.to_identifier(PLAYS)), ("db", None), ("catalog", None)):
            table.set(part, value)
    for column in tree.find_all(exp.Column):
        column.set("db", None)
        column.set("catalog", None)
    return ParsedQuery(tree, named, columns, parameters)


def _unreadable(error: SqlglotError, dialect: str, lines: Sequence[int]) -> Fault:
    hint = "if it is in another dialect, pass --dialect"
    if not (isinstance(error, ParseError) and error.errors):
        return Fault(f"is not valid {dialect} SQL: a quote or a comment is not closed", None, hint)
    first = error.errors[0]
    line = lines[min(first["line"], len(lines)) - 1] if lines else first["line"]
    return Fault(f"is not valid {dialect} SQL, near `{first['highlight']}`", line, hint)


def _query_of(statement: Node) -> exp.Query:
    """The query itself, or the one that fills a view or a table."""
    query = statement.expression if isinstance(statement, exp.Create | exp.Insert) else statement
    while isinstance(query, exp.Subquery) and query.is_wrapper:
        query = query.this
    if not isinstance(query, exp.Query) or query.find(exp.DML, exp.DDL, exp.Into):
        raise fault(statement, "is not a query", "the file must hold one SELECT")
    query = query.copy()
    for key, value in statement.args.items():
        if isinstance(value, exp.With) and not query.ctes:
            query.set(key, value.copy())
    return query


def _mark_parameters(tree: Node) -> tuple[str, ...]:
    """`$name`, `:name`, `@name` and `%(name)s`, as far as the dialect reads them."""
    names: dict[str, None] = {}
    for node in list(tree.find_all(exp.Placeholder, exp.Parameter, exp.Column, bfs=False)):
        name = node.name
        if isinstance(node, exp.Column):
            if not name.startswith("$") or node.table or node.this.args.get("quoted"):
                continue
            name = name[1:]
        if not re.fullmatch(r"[^\W\d]\w*", name):
            raise fault(node, "has a parameter with no name", "write $name")
        node.replace(exp.Placeholder(this=name))
        names[name] = None
    return tuple(names)


def _source(scope: Scope, source: exp.Table | Scope) -> exp.Table | Scope:
    """sqlglot tells names apart by their case here, and SQL does not."""
    if isinstance(source, exp.Table) and not source.db:
        named = {name.lower(): cte for name, cte in scope.cte_sources.items()}
        return named.get(source.name.lower(), source)
    return source


def _sources(scope: Scope) -> dict[str, exp.Table | Scope]:
    return {name.lower(): _source(scope, x) for name, (_, x) in scope.selected_sources.items()}


def _tables_of_plays(scopes: Sequence[Scope]) -> list[exp.Table]:
    tables = []
    for scope in scopes:
        for table in (x for x in _sources(scope).values() if isinstance(x, exp.Table)):
            if isinstance(table.this, exp.Identifier):
                tables.append(table)
            elif not isinstance(table.this, exp.GenerateSeries):
                raise fault(
                    table,
                    "takes its rows from a function, and a query may reach no file and no network",
                    "write a name for the table of plays in its place",
                )
    if not tables:
        raise Fault("reads no table", hint="it must read one table of plays, under any name")
    names = {".".join(part.name for part in table.parts).lower(): table for table in tables}
    if len(names) > 1:
        raise fault(
            list(names.values())[1],
            f"reads a second table. The query has {', '.join(names)}, and only one table of plays "
            "can be supplied",
            "write the other as a WITH clause over the plays",
        )
    return tables


def _defines(source: exp.Table | Scope, name: str) -> bool:
    """Whether a query makes a column of this name, rather than passing it on through a star."""
    if isinstance(source, exp.Table):
        return name in (column.lower() for column in source.alias_column_names)
    query = source.expression
    query = query.this if isinstance(query, exp.Lateral) else query
    own = source.outer_columns or getattr(query, "named_selects", [])
    if name in (column.lower() for column in own):
        return True
    return any(_defines(inner, name) for inner in _starred(source))


def _passes_plays(source: exp.Table | Scope) -> bool:
    if isinstance(source, exp.Table):
        return isinstance(source.this, exp.Identifier)
    return any(map(_passes_plays, _starred(source)))


def _starred(scope: Scope) -> Iterator[exp.Table | Scope]:
    """The sources whose columns it selects with a star."""
    if isinstance(scope.expression, exp.SetOperation):
        yield from scope.set_operation_scopes[:1]
    elif isinstance(scope.expression, exp.Select):
        for star in (output for output in scope.expression.selects if output.is_star):
            table = star.text("table").lower()
            yield from (x for name, x in _sources(scope).items() if table in ("", name))


def _names_an_output(column: exp.Column, query: Node) -> bool:
    """Whether the name is that of an alias which can be used at this place."""
    clause: Node = column
    while clause.parent is not None and clause.parent is not query:
        clause = clause.parent
    for output in getattr(query, "selects", ()):
        if output is clause:
            return False
        if output.alias.lower() == column.name.lower():
            if not output.find(exp.AggFunc, exp.Window):
                return True
            aggregated = isinstance(column.find_ancestor(exp.AggFunc, exp.Select), exp.AggFunc)
            return not (aggregated or isinstance(clause, exp.Where | exp.Join | exp.Group))
    return False


def _reads_plays(scope: Scope | None, column: exp.Column) -> bool:
    name, table = column.name.lower(), column.table.lower()
    while scope is not None:
        sources = [x for alias, x in _sources(scope).items() if table in ("", alias)]
        if any(_defines(source, name) for source in sources):
            return False
        if not table and _names_an_output(column, scope.expression):
            return False
        if any(map(_passes_plays, sources)):
            return True
        scope = scope.parent if scope.can_be_correlated else None
    return False


def _columns_read(scopes: Sequence[Scope]) -> dict[str, Node]:
    found: dict[str, Node] = {}
    for scope in scopes:
        for column in scope.find_all(exp.Column):
            if not column.is_star and _reads_plays(scope, column):
                found.setdefault(column.name.lower(), column)
        open_ = [source for source in _sources(scope).values() if _passes_plays(source)]
        for join in scope.find_all(exp.Join):
            for key in join.args.get("using") or ():
                if any(not _defines(source, key.name.lower()) for source in open_):
                    found.setdefault(key.name.lower(), key)
    return found
