"""The value of a term on concrete, dense data, in floats."""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from verifier.terms.terms import ARTIST, LABEL, SIZE, STREAMS, USER, Term, walk

POINTWISE: dict[str, Callable[..., Any]] = {
    "add": lambda *xs: reduce(np.add, xs),
    "mul": lambda *xs: reduce(np.multiply, xs),
    "div": lambda a, b: np.where(b == 0, 0.0, np.divide(a, b)),
    "min": np.minimum,
    "max": np.maximum,
    "pow": lambda a, b: np.where(a > 0, np.power(a, b), 1.0 * ((a == 0) & (b == 0))),
    "sqrt": lambda a: np.sqrt(np.maximum(a, 0.0)),
    "log": lambda a: np.where(a > 0, np.log(a), 0.0),
    "exp": np.exp,
    "floor": np.floor,
    "ite": np.where,
    "le": np.less_equal,
    "lt": np.less,
    "eq": np.equal,
    "not": np.logical_not,
    "and": lambda *xs: reduce(np.logical_and, xs),
    "or": lambda *xs: reduce(np.logical_or, xs),
}
"""The operations that act on each cell separately, by `Term.op`."""


class Evaluator:
    """Evaluates terms for given values of their variables, which may be arrays."""

    def __init__(self, variables: Mapping[Term, Any]) -> None:
        self._values = dict(variables)
        self._edges: dict[Term, Any] = {}

    @classmethod
    def on(cls, t: NDArray[np.float64], labels: NDArray[np.int64]) -> "Evaluator":
        """For all-sizes terms. Values broadcast against `t`."""
        sizes = {SIZE[ARTIST]: float(t.shape[0]), SIZE[USER]: float(t.shape[1])}
        return cls({STREAMS: t, LABEL: labels[None, :].astype(float), **sizes})

    def __call__(self, term: Term) -> Any:
        values = self._values
        if term not in values:
            with np.errstate(all="ignore"):
                for part in walk(term, into=lambda x: x not in values):
                    if part not in values:
                        values[part] = self._step(part, [values[a] for a in part.args])
        return values[term]

    def _step(self, term: Term, args: list[Any]) -> Any:
        if term.op == "const":
            huge = abs(term.data) > 10**308
            return np.float64((np.inf if term.data > 0 else -np.inf) if huge else term.data)
        if term.op == "bool":
            return np.bool_(term.data)
        if term.op == "power":
            return args[0] ** term.data
        if term.op in POINTWISE:
            return POINTWISE[term.op](*args)
        if term.op == "var":
            raise KeyError(term.data)
        artists, users = self._values[STREAMS].shape
        along = (artists, 1) if term.data == ARTIST else (1, users)
        body = np.broadcast_to(args[0], np.broadcast_shapes(np.shape(args[0]), along))
        reduction = np.sum if term.op == "sum" else np.max
        return reduction(body, axis=0 if term.data == ARTIST else 1, keepdims=True)

    def on_an_edge(self, *terms: Term) -> Any:
        """Where rounding could tip a comparison or a `floor` of numbers that are not whole."""
        for term in walk(*terms, into=lambda x: x not in self._edges):
            if term in self._edges:
                continue
            edge = reduce(np.logical_or, (self._edges[a] for a in term.args), np.False_)
            if term.op in ("le", "lt", "eq", "floor") and not all(a.whole for a in term.args):
                a = self(term.args[0])
                b = np.round(a) if term.op == "floor" else self(term.args[1])
                with np.errstate(all="ignore"):
                    close = abs(a - b) <= 1e-14 + 1e-11 * abs(b)
                edge = edge | (close & ((a != 0) | (b != 0)))
            self._edges[term] = edge
        return reduce(np.logical_or, (self._edges[term] for term in terms))
