"""A tree as Python over dicts or records, which hold no zeros. Also their exact evaluator.

In these forms a sum, a mean or a minimum ranges over the pairs with streams, and an artist with no
streams is neither counted nor paid.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from campaign.formulas.loop_style import LISTS, exact_constant, exact_dialect
from campaign.formulas.tree import REDUCTIONS, Node

_KEYS = {"i": "artist", "j": "user", "": "0"}


@dataclass(frozen=True)
class Walk:
    """How code visits every pair, as `artist`, `user` and `streams`."""

    loops: tuple[str, ...]
    start: tuple[str, ...] = ()
    unpack: tuple[str, ...] = ()


WALKS = {
    "by-user": Walk(("for user, row in data.items():", "for artist, streams in row.items():")),
    "by-artist": Walk(("for artist, row in data.items():", "for user, streams in row.items():")),
    "tuples": Walk(("for user, artist, streams in data:",)),
    "records": Walk(
        ("for row in data:",),
        unpack=('user, artist, streams = row["user"], row["artist"], row["streams"]',),
    ),
    "log": Walk(
        ("for (user, artist), streams in pairs.items():",),
        start=('pairs = Counter((play["user"], play["artist"]) for play in data)',),
    ),
}
_SPARSE = {"t": "streams", "n": "len(artists)", "m": "len(users)"}
FLOATS = {**LISTS.spellings, **_SPARSE}
_FOLDS = {"sum": "{0} + {1}", "largest": "max({0}, {1})", "smallest": "min({0}, {1})"}


def exact_spellings(style: str) -> Mapping[str, str]:
    """Python raises on a division by zero. pandas gives infinity or NaN, and SQL gives NULL."""
    if style in WALKS:
        return {**exact_dialect("lists").spellings, **_SPARSE}
    spellings = {**exact_dialect("numpy").spellings, **_SPARSE}
    if style == "sql":
        spellings |= {
            "/": "divide_or_null({0}, {1})",
            "!=": "({0} < {1} or {0} > {1})",
            "min": "fold(min, [{0}, {1}])",
            "max": "fold(max, [{0}, {1}])",
            "clip": "fold(min, [fold(max, [{0}, {1}]), {2}])",
        }
    return spellings


class DictWriter:
    """With `exact`, it is the evaluator for that style."""

    def __init__(self, walk: Walk, root: Node, exact: str | None = None) -> None:
        self._walk, self._exact = walk, exact
        self._spellings = exact_spellings(exact) if exact else FLOATS
        self._names: dict[Node, str] = {}
        self.lines = [*walk.start, "artists, users = {}, {}"]
        self._each("ij", ["artists[artist] = users[user] = True"])
        self.lines.append(f"return {{artist: {self._value(root)} for artist in artists}}")

    def _each(self, axes: str, body: list[str]) -> None:
        loops = [f"for {_KEYS[axes]} in {_KEYS[axes]}s:"] if len(axes) == 1 else self._walk.loops
        if len(axes) == 2:
            body = [*self._walk.unpack, *body]
        for loop in reversed(loops):
            body = [loop, *(f"    {line}" for line in body)]
        self.lines += body

    def _value(self, node: Node) -> str:
        if node.op in REDUCTIONS:
            if node not in self._names:
                self._reduce(node)
            return f"{self._names[node]}[{_KEYS[node.axes]}]"
        if node.op == "constant":
            return exact_constant(node) if self._exact else node.text
        return self._spellings[node.op].format(*map(self._value, node.args), text=node.text)

    def _reduce(self, node: Node) -> None:
        inner, key = node.args[0], _KEYS[node.axes]
        value = self._value(inner)
        name = self._names[node] = f"v{len(self._names)}"
        if self._exact:
            self.lines.append(f"{name} = {{}}")
            self._each(inner.axes, [f"{name}.setdefault({key}, []).append({value})"])
            how = {"largest": "max", "smallest": "min"}.get(node.op, node.op)
            empty = ", 0" if how == "sum" and self._exact != "sql" else ""
            self.lines.append(f"{name} = {{k: fold({how}, x{empty}) for k, x in {name}.items()}}")
        elif node.op == "mean":
            self.lines.append(f"{name}, counted = defaultdict(float), Counter()")
            self._each(inner.axes, [f"{name}[{key}] += {value}", f"counted[{key}] += 1"])
            self.lines.append(f"{name} = {{k: x / counted[k] for k, x in {name}.items()}}")
        else:
            self.lines.append(f"{name} = {{}}")
            before = f"{name}.get({key}, {'0' if node.op == 'sum' else 'x'})"
            fold = _FOLDS[node.op].format(before, "x")
            self._each(inner.axes, [f"x = {value}", f"{name}[{key}] = {fold}"])
