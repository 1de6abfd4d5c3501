"""A formula as a tree. Each node varies by artist (`i`), by user (`j`), by both or by neither."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

REDUCTIONS = ("sum", "mean", "largest", "smallest", "first", "any", "all")
ARITHMETIC = ("+", "-", "*", "/", "%")
COMPARISONS = ("<", "<=", "==", "!=", ">=", ">")
_CONDITIONS = (*COMPARISONS, "and", "or", "any", "all", "true", "attempt")
_LEAF_AXES = {"t": "ij", "label": "j"}


@dataclass(frozen=True)
class Node:
    op: str
    args: tuple[Node, ...] = ()
    text: str = ""
    """A constant's digits, or the axes of a reduction, of `ones` or of `position`.

    For `slip`, code that raises and runs if the argument holds. For `numpy`, code whose value is
    the argument's.
    """

    @cached_property
    def axes(self) -> str:
        if not self.args:
            return self.text if self.op in ("ones", "position") else _LEAF_AXES.get(self.op, "")
        inner = "".join(arg.axes for arg in self.args)
        gone = self.text if self.op in REDUCTIONS else ""
        return "".join(axis for axis in "ij" if axis in inner and axis not in gone)

    @property
    def is_condition(self) -> bool:
        return self.op in _CONDITIONS

    @property
    def is_rational(self) -> bool:
        return not self.uses("sqrt", "log1p")

    def uses(self, *ops: str) -> bool:
        return self.op in ops or any(arg.uses(*ops) for arg in self.args)

    def numbers(self, path: tuple[int, ...] = ()) -> Iterator[tuple[tuple[int, ...], Node]]:
        """Each number that could be changed freely: none in a condition or an exponent."""
        if not self.is_condition and self.op != "constant":
            yield path, self
            for k, arg in enumerate(self.args if self.op != "doubling" else ()):
                yield from arg.numbers((*path, k))

    def replaced(self, path: tuple[int, ...], new: Node) -> Node:
        if not path:
            return new
        args = list(self.args)
        args[path[0]] = args[path[0]].replaced(path[1:], new)
        return Node(self.op, tuple(args), self.text)

    def over(self, axes: str, op: str = "sum") -> Node:
        return Node(op, (self,), axes)

    def __add__(self, other: Node | float) -> Node:
        return call("+", self, other)

    def __sub__(self, other: Node | float) -> Node:
        return call("-", self, other)

    def __mul__(self, other: Node | float) -> Node:
        return call("*", self, other)

    def __truediv__(self, other: Node | float) -> Node:
        return call("/", self, other)


def call(op: str, *args: Node | float) -> Node:
    return Node(op, tuple(a if isinstance(a, Node) else Node("constant", (), str(a)) for a in args))


def where(condition: Node, then: Node | float, otherwise: Node | float) -> Node:
    return call("where", condition, then, otherwise)


def worth_naming(root: Node) -> set[Node]:
    """The nodes that a programmer would put in a variable: reductions, and what is used twice."""
    uses: Counter[Node] = Counter()

    def visit(node: Node) -> None:
        uses[node] += 1
        if uses[node] == 1:
            for arg in node.args:
                visit(arg)

    visit(root)
    return {
        node
        for node, times in uses.items()
        if node.op in (*REDUCTIONS, "attempt") or (node.args and times > 1)
    }


T = Node("t")
ARTISTS, USERS, LABEL = Node("n"), Node("m"), Node("label")
PLAYED = call("count", call(">", T, 0))
USER_TOTAL, ARTIST_TOTAL, TOTAL = T.over("i"), T.over("j"), T.over("ij")
PLAYLIST, LISTENERS = PLAYED.over("i"), PLAYED.over("j")
