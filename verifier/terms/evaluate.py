"""The value of a term on concrete, dense data, in floats."""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from verifier.terms.ops import Op
from verifier.terms.terms import ARTIST, LABEL, SIZE, STREAMS, USER, Term, walk

POINTWISE: dict[Op, Callable[..., Any]] = {
    Op.ADD: lambda *xs: reduce(np.add, xs),
    Op.MUL: lambda *xs: reduce(np.multiply, xs),
    Op.DIV: lambda a, b: np.where(b == 0, 0.0, np.divide(a, b)),
    Op.MIN: np.minimum,
    Op.MAX: np.maximum,
    Op.POW: lambda a, b: np.where(a > 0, np.power(a, b), 1.0 * ((a == 0) & (b == 0))),
    Op.SQRT: lambda a: np.sqrt(np.maximum(a, 0.0)),
    Op.LOG: lambda a: np.where(a > 0, np.log(a), 0.0),
    Op.EXP: np.exp,
    Op.FLOOR: np.floor,
    Op.ITE: np.where,
    Op.LE: np.less_equal,
    Op.LT: np.less,
    Op.EQ: np.equal,
    Op.NOT: np.logical_not,
    Op.AND: lambda *xs: reduce(np.logical_and, xs),
    Op.OR: lambda *xs: reduce(np.logical_or, xs),
}
"""The operations that act on each cell separately, by `Term.op`."""

_DIMENSION = {ARTIST: -2, USER: -1}


def _close(a: Any, b: Any) -> Any:
    with np.errstate(all="ignore"):
        return (abs(a - b) <= 1e-14 + 1e-11 * abs(b)) & ((a != 0) | (b != 0))


class Evaluator:
    """Evaluates terms for given values of their variables, which may be arrays."""

    def __init__(self, variables: Mapping[Term, Any]) -> None:
        self._values = dict(variables)
        self._edges: dict[Term, Any] = {}

    @classmethod
    def on(
        cls,
        t: NDArray[np.float64],
        labels: NDArray[np.int64],
        parameters: Mapping[Term, float] | None = None,
    ) -> "Evaluator":
        """For all-sizes terms. Values broadcast against `t`, which may be a stack of problems."""
        sizes = {SIZE[ARTIST]: float(t.shape[-2]), SIZE[USER]: float(t.shape[-1])}
        given = {unknown: np.float64(x) for unknown, x in (parameters or {}).items()}
        return cls({STREAMS: t, LABEL: labels[None, :].astype(float), **sizes, **given})

    def __call__(self, term: Term) -> Any:
        values = self._values
        if term not in values:
            with np.errstate(all="ignore"):
                for part in walk(term, into=lambda x: x not in values):
                    if part not in values:
                        values[part] = self._step(part, [values[a] for a in part.args])
        return values[term]

    def _step(self, term: Term, args: list[Any]) -> Any:
        if term.op in POINTWISE:
            return POINTWISE[term.op](*args)
        return OTHERS[term.op](self, term, *args)

    def _constant(self, term: Term) -> Any:
        huge = abs(term.data) > 10**308
        return np.float64((np.inf if term.data > 0 else -np.inf) if huge else term.data)

    def _not_given(self, term: Term) -> Any:
        raise KeyError(term.data)

    def _reduce(self, reduction: Callable[..., Any], axis: int, body: Any) -> Any:
        return reduction(self._along(axis, body), axis=_DIMENSION[axis], keepdims=True)

    def _along(self, axis: int, body: Any) -> Any:
        """With a value for every member of the axis."""
        artists, users = self._values[STREAMS].shape[-2:]
        along = (artists, 1) if axis == ARTIST else (1, users)
        return np.broadcast_to(body, np.broadcast_shapes(np.shape(body), along))

    def _rank(self, term: Term, *keys: Any) -> Any:
        full = np.broadcast_arrays(*(self._along(term.data, key) for key in reversed(keys)))
        order = np.lexsort(full, axis=_DIMENSION[term.data])
        return np.argsort(order, axis=_DIMENSION[term.data]).astype(float)

    def _nearly_tied(self, axis: int, key: Term) -> Any:
        ordered = np.sort(self._along(axis, self(key)), axis=_DIMENSION[axis])
        upper = np.delete(ordered, 0, axis=_DIMENSION[axis])
        lower = np.delete(ordered, -1, axis=_DIMENSION[axis])
        return _close(lower, upper).any(axis=_DIMENSION[axis], keepdims=True)

    def on_an_edge(self, *terms: Term) -> Any:
        """Where rounding could tip a comparison, rank or `floor` of numbers that are not whole."""
        for term in walk(*terms, into=lambda x: x not in self._edges):
            if term in self._edges:
                continue
            edge = reduce(np.logical_or, (self._edges[a] for a in term.args), np.False_)
            if term.op in (Op.LE, Op.LT, Op.EQ, Op.FLOOR) and not all(a.whole for a in term.args):
                a = self(term.args[0])
                b = np.round(a) if term.op is Op.FLOOR else self(term.args[1])
                edge = edge | _close(a, b)
            elif term.op is Op.RANK:
                for key in (key for key in term.args if not key.whole):
                    edge = edge | self._nearly_tied(term.data, key)
            self._edges[term] = edge
        return reduce(np.logical_or, (self._edges[term] for term in terms))


OTHERS: dict[Op, Callable[..., Any]] = {
    Op.CONST: Evaluator._constant,
    Op.BOOL: lambda _, term: np.bool_(term.data),
    Op.VAR: Evaluator._not_given,
    Op.POWER: lambda _, term, base: base**term.data,
    Op.SUM: lambda evaluator, term, body: evaluator._reduce(np.sum, term.data, body),
    Op.LARGEST: lambda evaluator, term, body: evaluator._reduce(np.max, term.data, body),
    Op.RANK: Evaluator._rank,
}
"""The operations that need more than their arguments' values."""
