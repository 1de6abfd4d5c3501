"""A tree as pandas on a long table. A value by artist or by user is a Series with those labels."""

from random import Random

from campaign.formulas.tree import ARITHMETIC, COMPARISONS, REDUCTIONS, Node

_KEYS = {"i": "artist", "j": "user"}
_METHODS = {"largest": "max", "smallest": "min"}
_SPELLINGS = {
    **{op: f"({{0}} {op} {{1}})" for op in (*ARITHMETIC, *COMPARISONS)},
    "and": "({0} & {1})",
    "or": "({0} | {1})",
    "min": "np.minimum({0}, {1})",
    "max": "np.maximum({0}, {1})",
    "clip": "np.clip({0}, {1}, {2})",
    "abs": "np.abs({0})",
    "power": "({0} ** {1})",
    "doubling": "(2.0 ** {0})",
    "sqrt": "np.sqrt({0})",
    "log1p": "np.log1p({0})",
    "floor": "np.floor({0})",
    "count": "({0} * 1.0)",
    "escape": "float({0})",
    "slip": "({text} if {0} else 1)",
    "t": 'df["streams"].astype(float)',
    "n": 'df["artist"].nunique()',
    "m": 'df["user"].nunique()',
}
_ON_NUMBERS = {
    "where": "({1} if {0} else {2})",
    "guarded": "({0} / {1} if {1} > 0 else 0)",
    "zero_nan": "np.nan_to_num({0}, posinf=0.0)",
}
_ON_SERIES = {
    "where": "{1}.where({0}, {2})",
    "guarded": "({0} / {1}).where({1} > 0, 0)",
    "zero_nan": "{0}.replace(np.inf, 0).fillna(0)",
}


class PandasWriter:
    def __init__(self, rng: Random, root: Node, *, events: bool) -> None:
        self._rng = rng
        self._names: dict[Node, str] = {}
        counts = 'data.groupby(["user", "artist"]).size().reset_index(name="streams")'
        self.lines = [f"df = {counts if events else 'data'}"]
        result = self._along("i", root)
        order = rng.choice(("", "", ".sort_values(ascending=False)", '.reset_index(name="amount")'))
        self.lines.append(f"return {result}{order}")

    def _ones(self, axes: str) -> str:
        if axes == "ij":
            return "pd.Series(1.0, index=df.index)"
        return f'(df.groupby("{_KEYS[axes]}").size() * 0 + 1.0)'

    def _along(self, axes: str, node: Node) -> str:
        """The node as a Series along these axes, which include its own."""
        text = self._value(node)
        if node.axes == axes:
            return text
        if node.axes:
            return f'df["{_KEYS[node.axes]}"].map({text})'
        spread = f"({self._ones(axes)} * {text})"
        return f"({spread} > 0)" if node.is_condition else spread

    def _value(self, node: Node) -> str:
        if node.op in REDUCTIONS:
            if node not in self._names:
                text = self._reduction(node)
                self._names[node] = f"v{len(self._names)}"
                self.lines.append(f"{self._names[node]} = {text}")
            return self._names[node]
        if node.op in ("constant", "parameter"):
            return node.text
        if node.op == "ones":
            return self._ones(node.text)
        if node.op in _ON_SERIES and node.axes:
            return _ON_SERIES[node.op].format(*(self._along(node.axes, x) for x in node.args))
        args = [self._along(node.axes, x) if x.axes else self._value(x) for x in node.args]
        return (_SPELLINGS | _ON_NUMBERS)[node.op].format(*args, text=node.text)

    def _reduction(self, node: Node) -> str:
        x, method = self._value(node.args[0]), _METHODS.get(node.op, node.op)
        if not node.axes:
            return f"{x}.{method}()"
        key = _KEYS[node.axes]
        return self._rng.choice(
            (
                f'{x}.groupby(df["{key}"]).{method}()',
                f'df.assign(x={x}).groupby("{key}")["x"].{method}()',
                f'df.assign(x={x}).groupby("{key}").agg(y=("x", "{method}"))["y"]',
                f'df.assign(x={x}).groupby("{key}", as_index=False).x.{method}()'
                f'.set_index("{key}").x',
            )
        )
