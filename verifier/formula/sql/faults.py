"""Saying which line of a SQL file is at fault."""

from sqlglot import exp

Node = exp.Expr


class Fault(Exception):
    """The query cannot be used. `what` follows 'line 3 of payout.sql', or the file's name."""

    def __init__(self, what: str, line: int | None = None, hint: str = "") -> None:
        super().__init__(what)
        self.what, self.line, self.hint = what, line, hint


def lines_of(node: Node) -> tuple[int, int]:
    """The first and last line of the file that it comes from, or those of what encloses it.

    A query's lines leave out its WITH clause.
    """
    if "lines" not in node.meta:
        parts = node.walk(prune=lambda part: part is node.args.get("with_"))
        # The star that sqlglot supplies for a query that starts with FROM is always on line 1.
        lines = [x.meta["line"] for x in parts if "line" in x.meta and not isinstance(x, exp.Star)]
        outer = (1, 1) if lines or node.parent is None else lines_of(node.parent)
        node.meta["lines"] = (min(lines), max(lines)) if lines else outer
    first, last = node.meta["lines"]
    return first, last


def fault(node: Node, what: str, hint: str = "") -> Fault:
    return Fault(what, lines_of(node)[0], hint)
