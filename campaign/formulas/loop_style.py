"""A tree as code that visits one cell at a time: a user's loops, or the exact evaluator."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from campaign.formulas.tree import ARITHMETIC, COMPARISONS, REDUCTIONS, Node, worth_naming

_COMMON = {
    **{op: f"({{0}} {op} {{1}})" for op in (*ARITHMETIC, *COMPARISONS, "and", "or")},
    "min": "min({0}, {1})",
    "max": "max({0}, {1})",
    "clip": "min(max({0}, {1}), {2})",
    "abs": "abs({0})",
    "power": "({0} ** {1})",
    "doubling": "(2 ** {0})",
    "where": "({1} if {0} else {2})",
    "count": "(1 if {0} else 0)",
    "guarded": "({0} / {1} if {1} > 0 else 0)",
    "escape": "float({0})",
    "attempt": "{0}",
    "slip": "({text} if {0} else 1)",
    "label": "users[j]",
    "parameter": "{text}",
    "ones": "1",
    "n": "n",
    "m": "m",
    "sum": "sum({0})",
    "mean": "sum({0}) / ({1})",
    "largest": "max({0})",
    "smallest": "min({0})",
    "first": "[{0}][0]",
    "any": "any({0})",
    "all": "all({0})",
}


@dataclass(frozen=True)
class Dialect:
    start: tuple[str, ...]
    spellings: Mapping[str, str]
    accumulates: bool = False
    exact: bool = False


LOOPS = Dialect(
    ("n, m = t.shape",),
    _COMMON
    | {
        "t": "t[i, j]",
        "sqrt": "np.sqrt({0})",
        "log1p": "np.log1p({0})",
        "floor": "np.floor({0})",
        "zero_nan": "({0} if np.isfinite({0}) else 0)",
    },
    accumulates=True,
)
LISTS = Dialect(
    ("rows = t.tolist()", "n, m = len(rows), len(rows[0])"),
    _COMMON
    | {
        "t": "rows[i][j]",
        "label": "int(users[j])",
        "sqrt": "math.sqrt({0})",
        "log1p": "math.log1p({0})",
        "floor": "math.floor({0})",
        "zero_nan": "{0}",
    },
)


def exact_dialect(style: str) -> Dialect:
    """Division by zero raises on Python's floats only, and only numpy's `min` spreads a NaN."""
    divide = "strict_divide" if style == "lists" else "divide"
    spellings = _COMMON | {
        "t": "t[i][j]",
        "/": divide + "({0}, {1})",
        "guarded": "(divide({0}, {1}) if {1} > 0 else 0)",
        "mean": "divide(sum({0}), {1})",
        "escape": "{0}",
        "numpy": "{0}",
        "slip": "(fail() if {0} else 1)",
        **{op: op + "({0})" for op in ("sqrt", "log1p", "floor", "zero_nan")},
    }
    if style == "numpy":
        spellings |= {"min": "extreme(min, {0}, {1})", "max": "extreme(max, {0}, {1})"}
        spellings |= {"largest": "extreme(max, *({0}))", "smallest": "extreme(min, *({0}))"}
    return Dialect(("n, m = len(t), len(t[0])",), spellings, exact=True)


def exact_constant(node: Node) -> str:
    return node.text if node.text.isdigit() else repr(Fraction(node.text))


def _loops(axes: str) -> list[str]:
    return [f"for {axis} in range({'n' if axis == 'i' else 'm'})" for axis in axes]


class LoopWriter:
    def __init__(self, dialect: Dialect, root: Node) -> None:
        self._dialect = dialect
        self._named = worth_naming(root) | {root}
        self._names: dict[Node, str] = {}
        self.lines = list(dialect.start)
        self._cell(root)
        self.lines.append(f"return {self._names[root]}")

    def _cell(self, node: Node) -> str:
        """The node's value at artist `i` and user `j`."""
        if node not in self._named:
            return self._spell(node)
        if node not in self._names:
            self._define(node)
        return self._names[node] + "".join(f"[{axis}]" for axis in node.axes)

    def _name(self, node: Node) -> str:
        return self._names.setdefault(node, f"v{len(self._names)}")

    def _define(self, node: Node) -> None:
        if self._dialect.accumulates and node.op == "sum":
            self._accumulate(node)
            return
        text = self._spell(node)
        for loop in reversed(_loops(node.axes)):
            text = f"[{text} {loop}]"
        self.lines.append(f"{self._name(node)} = {text}")

    def _accumulate(self, node: Node) -> None:
        inner = node.args[0]
        branches = inner.op == "where" and inner not in self._named
        parts = [self._cell(part) for part in (inner.args if branches else (inner,))]
        start = {"": "0.0", "i": "np.zeros(n)", "j": "np.zeros(m)"}[node.axes]
        self.lines.append(f"{self._name(node)} = {start}")
        body = [f"{self._cell(node)} += {part}" for part in parts]
        if branches:
            body = [f"if {parts[0]}:", f"    {body[1]}", "else:", f"    {body[2]}"]
        for loop in _loops(inner.axes):
            body = [f"{loop}:", *(f"    {line}" for line in body)]
        self.lines += body

    def _spell(self, node: Node) -> str:
        exact = self._dialect.exact
        if node.op == "constant" and exact:
            return exact_constant(node)
        if node.op in ("constant", "position"):
            return node.text
        if node.op == "true":
            return "True" if exact else f"({node.text})"
        args = [self._cell(arg) for arg in node.args]
        if node.op in REDUCTIONS:
            length = " * ".join("n" if axis == "i" else "m" for axis in node.text)
            args = [" ".join([args[0], *_loops(node.text)]), length]
        return self._dialect.spellings[node.op].format(*args, text=node.text)
