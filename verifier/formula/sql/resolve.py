"""A query with nothing left implicit: each column has its table, and each star its columns."""

from collections.abc import Sequence

from sqlglot import exp
from sqlglot.errors import SqlglotError
from sqlglot.optimizer.qualify import qualify
from sqlglot.optimizer.scope import Scope, traverse_scope

from verifier.formula.sql.faults import Fault, Node, lines_of
from verifier.formula.sql.statement import PLAYS


def resolved(
    tree: exp.Query, columns: Sequence[str], *, totals: bool
) -> tuple[exp.Query, list[Scope]]:
    """A copy in lower case, and its scopes. `totals` says that TOTAL is SQLite's."""
    tree = tree.copy()
    for node in tree.walk():
        lines_of(node)  # Noted now, since a column is about to take its table's name and line.
    for name in tree.find_all(exp.Identifier):
        name.set("this", name.name.lower())
        name.set("quoted", True)
    for call in list(tree.find_all(exp.Convert))[::-1]:
        cast = exp.TryCast if call.args.get("safe") else exp.Cast
        call.replace(cast(this=call.expression, to=call.this))
    _inline_windows(tree)
    if totals:
        _spell_totals(tree)
    schema: dict[str, object] = {PLAYS: dict.fromkeys(columns, "BIGINT")}
    try:
        tree = qualify(tree, dialect="duckdb", schema=schema)
        return tree, traverse_scope(tree)
    except SqlglotError as error:
        raise Fault(f"has a name that cannot be resolved: {error}") from None


def _inline_windows(tree: exp.Query) -> None:
    """Write each named window out where it is used."""
    for select in list(tree.find_all(exp.Select, bfs=False))[::-1]:
        named = {window.name: window for window in select.args.get("windows") or ()}
        uses = (x for x in select.find_all(exp.Window) if x.parent_select is select)
        for window in [*named.values(), *uses]:
            if base := named.get(window.text("alias")):
                window.set("alias", None)
                for part, given in base.copy().args.items():
                    if part in ("partition_by", "order", "spec") and not window.args.get(part):
                        window.set(part, given)
        select.set("windows", None)


def _spell_totals(tree: exp.Query) -> None:
    """SQLite's TOTAL is a SUM of floats that is never NULL."""
    for call in list(tree.find_all(exp.Anonymous)):
        if call.name.lower() == "total" and len(call.expressions) == 1:
            total: Node = exp.Sum(this=call.expressions[0])
            call.replace(total)
            while isinstance(total.parent, exp.Window | exp.Filter) and total.arg_key == "this":
                total = total.parent
            filled = exp.Coalesce(this=total.copy(), expressions=[exp.Literal.number(0)])
            total.replace(exp.Cast(this=filled, to=exp.DataType.build("DOUBLE")))
