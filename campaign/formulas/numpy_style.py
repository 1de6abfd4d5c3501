"""A tree as vectorised numpy, with a random choice among the spellings of each operation."""

from random import Random

from campaign.formulas.tree import ARITHMETIC, COMPARISONS, REDUCTIONS, Node, worth_naming

_SPELLINGS = {
    "and": ("({0} & {1})", "np.logical_and({0}, {1})"),
    "or": ("({0} | {1})", "np.logical_or({0}, {1})"),
    "min": ("np.minimum({0}, {1})",),
    "max": ("np.maximum({0}, {1})",),
    "clip": ("np.clip({0}, {1}, {2})",),
    "abs": ("np.abs({0})", "abs({0})"),
    "power": ("({0} ** {1})", "np.power({0}, {1})"),
    "doubling": ("(2.0 ** {0})",),
    "sqrt": ("np.sqrt({0})", "({0} ** 0.5)"),
    "log1p": ("np.log1p({0})", "np.log(1 + {0})"),
    "floor": ("np.floor({0})",),
    "where": ("np.where({0}, {1}, {2})",),
    "count": ("np.where({0}, 1.0, 0.0)", "({0} * 1.0)"),
    "guarded": ("np.where({1} > 0, np.divide({0}, {1}), 0.0)",),
    "zero_nan": ("np.nan_to_num({0}, posinf=0.0)",),
    "escape": ("float({0})", "int({0})"),
    "n": ("t.shape[0]", "len(t)"),
    "m": ("t.shape[1]", "len(t.T)"),
    "t": ("t",),
    "label": ("users",),
}
_ON_ARRAYS = {
    # On numpy's booleans, + is `or` and * is `and`.
    "and": ("({0} * {1})",),
    "or": ("({0} + {1})",),
    "count": ("{0}.astype(float)",),
    "where": ("np.select([{0}], [{1}], {2})",),
}
_METHODS = {"largest": "max", "smallest": "min"}
_LENGTH = {"i": "t.shape[0]", "j": "t.shape[1]"}


class NumpyWriter:
    """A value by artist or by user is a vector, and one by both is a matrix."""

    def __init__(self, rng: Random, root: Node) -> None:
        self._rng = rng
        self._named = worth_naming(root)
        self._names: dict[Node, str] = {}
        self.lines: list[str] = []
        self.lines.append(f"return {self._value(root)}")

    def _value(self, node: Node) -> str:
        if node in self._names:
            return self._names[node]
        text = self._spell(node)
        if node not in self._named:
            return text
        name = self._names[node] = f"v{len(self._names)}"
        if node.op == "attempt":
            self.lines += ["try:", f"    {name} = bool({text})"]
            self.lines += ["except Exception:", f"    {name} = False"]
        elif node.op in ("*", "/") and node.axes and self._rng.random() < 0.3:
            left, right = (self._operand(arg, node) for arg in node.args)
            ones = self._spell(Node("ones", (), node.axes))
            self.lines += [f"{name} = {ones} * {left}", f"{name} {node.op}= {right}"]
        else:
            self.lines.append(f"{name} = {text}")
        return name

    def _operand(self, node: Node, parent: Node) -> str:
        text = self._value(node)
        if parent.axes == "ij" and node.axes == "i":
            return text + self._rng.choice(("[:, None]", "[:, np.newaxis]", ".reshape(-1, 1)"))
        if parent.axes == "ij" and node.axes == "j":
            return text + self._rng.choice(("", "", "[None, :]"))
        return text

    def _spell(self, node: Node) -> str:
        op, choose = node.op, self._rng.choice
        if op in REDUCTIONS:
            return self._reduction(node)
        if op in ("constant", "parameter", "true", "numpy"):
            return f"({node.text})" if op == "true" else node.text
        if op == "ones":
            return "np.ones_like(t)" if node.text == "ij" else f"np.ones({_LENGTH[node.text]})"
        if op == "position":
            return f"np.arange({_LENGTH[node.text]})"
        args = [self._operand(arg, node) for arg in node.args]
        if op == "attempt":
            return args[0]
        if op == "slip":
            return f"({node.text} if {args[0]} else 1)"
        if op in ARITHMETIC + COMPARISONS:
            return f"({args[0]} {op} {args[1]})"
        spellings = list(_SPELLINGS[op])
        if node.axes and all(arg.axes == node.axes for arg in node.args):
            spellings += _ON_ARRAYS.get(op, ())
        if op == "guarded" and node.axes:
            shape = "t.shape" if node.axes == "ij" else _LENGTH[node.axes]
            spellings.append(f"np.divide({{0}}, {{1}}, out=np.zeros({shape}), where={{1}} > 0)")
        if op == "where" and not node.args[0].axes and node.args[1].axes == node.args[2].axes:
            spellings += ["({1} if {0} else {2})"] * 3
        return choose(spellings).format(*args)

    def _reduction(self, node: Node) -> str:
        inner, choose = node.args[0], self._rng.choice
        whole = node.text == inner.axes
        axis = "" if whole else f"axis={'ij'.index(node.text)}"
        if node.op == "sum" and inner.op == "count" and not whole and choose((True, False)):
            mask = self._value(inner.args[0])
            return choose((f"{mask}.sum({axis})", f"np.count_nonzero({mask}, {axis})")) + " * 1.0"
        if node.op == "sum" and inner.op == "*" and node.text == "j" and not whole:
            cells, weights = inner.args
            if (cells.axes, weights.axes) == ("ij", "j") and choose((True, True, False)):
                products = ["({0} @ {1})", "{0}.dot({1})", "np.einsum('ij,j->i', {0}, {1})"]
                if weights == cells.over("i"):
                    products += ["({0} @ {0}.T).sum(axis=1)"] * 3
                return choose(products).format(self._value(cells), self._value(weights))
        x = self._value(inner)
        if node.op == "first":
            return f"{x}[{', '.join('0' if a in node.text else ':' for a in inner.axes)}]"
        method = _METHODS.get(node.op, node.op)
        spellings = [f"{x}.{method}({axis})"] * 3 + [
            f"np.{method}({x}, {axis})".replace(", )", ")")
        ]
        if not whole:
            spellings.append(f"{x}.T.{method}(axis={'ji'.index(node.text)})")
        return choose(spellings)
