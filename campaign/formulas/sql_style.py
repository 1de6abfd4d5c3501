"""A tree as one DuckDB query, with a common table expression for each aggregate."""

from campaign.formulas.tree import ARITHMETIC, COMPARISONS, REDUCTIONS, Node

_KEYS = {"i": "artist_id", "j": "user_id"}
_TABLES = {"ij": "plays", "i": "artists", "j": "listeners"}
_AGGREGATES = {"sum": "SUM", "mean": "AVG", "largest": "MAX", "smallest": "MIN"}
_SPELLINGS = {
    **{op: f"({{0}} {op} {{1}})" for op in (*ARITHMETIC, *COMPARISONS)},
    "==": "({0} = {1})",
    "/": "({0} / NULLIF({1}, 0))",
    "and": "({0} AND {1})",
    "or": "({0} OR {1})",
    "min": "LEAST({0}, {1})",
    "max": "GREATEST({0}, {1})",
    "clip": "LEAST(GREATEST({0}, {1}), {2})",
    "abs": "ABS({0})",
    "power": "POWER({0}, {1})",
    "doubling": "POWER(2, {0})",
    "sqrt": "SQRT({0})",
    "log1p": "LN(1 + {0})",
    "floor": "FLOOR({0})",
    "where": "CASE WHEN {0} THEN {1} ELSE {2} END",
    "count": "CAST(CASE WHEN {0} THEN 1 ELSE 0 END AS DOUBLE)",
    "guarded": "CASE WHEN {1} > 0 THEN {0} / {1} ELSE 0 END",
    "zero_nan": "COALESCE({0}, 0)",
    "escape": "{0}",
    "ones": "1",
    "t": "CAST(p.streams AS DOUBLE)",
    "n": "(SELECT COUNT(*) FROM artists)",
    "m": "(SELECT COUNT(*) FROM listeners)",
}


class SqlWriter:
    def __init__(self, root: Node) -> None:
        self._names: dict[Node, str] = {}
        self._steps = [
            f"{_TABLES[axis]} AS (SELECT DISTINCT {key} FROM plays)" for axis, key in _KEYS.items()
        ]
        value, source = self._from("i", root)
        steps = ",\n".join(f"  {step}" for step in self._steps)
        self.text = f"WITH\n{steps}\nSELECT p.artist_id, {value} AS amount {source}\n"

    def _from(self, axes: str, node: Node) -> tuple[str, str]:
        """The node's value on each row along these axes, and the clause that gives those rows."""
        joins: dict[str, None] = {}
        value = self._value(node, joins)
        return value, " ".join([f"FROM {_TABLES[axes]} p", *joins])

    def _value(self, node: Node, joins: dict[str, None]) -> str:
        if node.op == "constant":
            return node.text if node.text.isdigit() else f"CAST({node.text} AS DOUBLE)"
        if node.op == "parameter":
            return f"${node.text}"
        if node.op not in REDUCTIONS:
            return _SPELLINGS[node.op].format(*(self._value(arg, joins) for arg in node.args))
        if node not in self._names:
            self._define(node)
        name, key = self._names[node], _KEYS.get(node.axes)
        joins[f"JOIN {name} ON {name}.{key} = p.{key}" if key else f"CROSS JOIN {name}"] = None
        return f"{name}.x"

    def _define(self, node: Node) -> None:
        value, source = self._from(node.args[0].axes, node.args[0])
        name = self._names[node] = f"v{len(self._names)}"
        column, key = f"{_AGGREGATES[node.op]}({value}) AS x", _KEYS.get(node.axes)
        query = f"p.{key}, {column} {source} GROUP BY p.{key}" if key else f"{column} {source}"
        self._steps.append(f"{name} AS (SELECT {query})")
