"""Sums, extremes, products of matrices and sorting on stand-in arrays."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index, normalize_axis_tuple

from verifier.formula import cells
from verifier.formula.arrays import (
    WHOLE_ARRAY_HINT,
    Array,
    Axis,
    Generic,
    Scalar,
    apply,
    as_array,
    combine,
    each,
    is_concrete,
    length,
    over,
    unwrap,
    widest,
)
from verifier.formula.cells import Cell
from verifier.formula.elementwise import Kind, cast
from verifier.formula.paths import branch, refuse
from verifier.formula.terms import TRUE

Along = int | tuple[int, ...] | None


def _positions(a: Array, axis: Along) -> tuple[int, ...]:
    return tuple(range(len(a.axes))) if axis is None else normalize_axis_tuple(axis, len(a.axes))


def _reduce(
    a: Array,
    axis: Along,
    keepdims: bool,
    kind: Kind,
    listed: Callable[[list[Cell]], Cell],
    generic: Callable[[Generic, Cell], Cell],
) -> Any:
    grid, chosen = a.grid.copy(), _positions(a, axis)
    for k in chosen:
        lines, along = np.moveaxis(grid, k, -1), a.axes[k]
        grid = np.empty(lines.shape[:-1], object)
        for place in np.ndindex(grid.shape):
            line = list(lines[place])
            grid[place] = generic(along, line[0]) if isinstance(along, Generic) else listed(line)
        grid = np.expand_dims(grid, k)
    if keepdims:
        return unwrap(Array(grid, kind, [1 if k in chosen else x for k, x in enumerate(a.axes)]))
    kept = [x for k, x in enumerate(a.axes) if k not in chosen]
    return unwrap(Array(grid.squeeze(chosen), kind, kept))


def total(x: object, axis: Along = None, *, keepdims: bool = False) -> Any:
    def generic(along: Generic, cell: Cell) -> Cell:
        return over(along, cells.total, cells.where(cells.truth(along.mask), cell, cells.NIL))

    a = as_array(x)
    kind = int if a.kind is bool else a.kind
    return _reduce(a, axis, keepdims, kind, lambda line: cells.add(*line), generic)


def _folding(
    pair: Callable[[Cell, Cell], Cell], whole: Callable[[int, Cell], Cell]
) -> Callable[..., Any]:
    def generic(along: Generic, cell: Cell) -> Cell:
        if along.mask is not TRUE:
            refuse("takes the extreme of a selection that may be empty", "use np.where")
        return over(along, whole, cell)

    def fold(x: object, axis: Along = None, *, keepdims: bool = False) -> Any:
        a = as_array(x)
        return _reduce(a, axis, keepdims, a.kind, lambda line: reduce(pair, line), generic)

    return fold


largest, smallest = _folding(cells.maximum, cells.largest), _folding(cells.minimum, cells.smallest)


def product(x: object, axis: Along = None, *, keepdims: bool = False) -> Any:
    a = as_array(x)
    return _reduce(
        a,
        axis,
        keepdims,
        int if a.kind is bool else a.kind,
        lambda line: reduce(cells.multiply, line, cells.UNIT),
        lambda *_: refuse("multiplies over all artists or users"),
    )


def mean(x: object, axis: Along = None, *, keepdims: bool = False) -> Any:
    a, count = as_array(x), 1
    for k in _positions(a, axis):
        count = count * length(a.axes[k])  # type: ignore[operator]
    return apply("divide", total(a, axis, keepdims=keepdims), count)


def variance(x: object, axis: Along = None, *, keepdims: bool = False) -> Any:
    spread = apply("square", apply("subtract", x, mean(x, axis, keepdims=True)))
    return mean(spread, axis, keepdims=keepdims)


def count_nonzero(x: object, axis: Along = None, *, keepdims: bool = False) -> Any:
    return total(apply("not_equal", x, 0), axis, keepdims=keepdims)


def any_(x: object, axis: Along = None, *, keepdims: bool = False) -> Any:
    return apply("greater", count_nonzero(x, axis, keepdims=keepdims), 0)


def all_(x: object, axis: Along = None, *, keepdims: bool = False) -> Any:
    return apply("logical_not", any_(apply("logical_not", x), axis, keepdims=keepdims))


def einsum(subscripts: str, *operands: object, optimize: object = False) -> Any:
    inputs, arrow, output = subscripts.replace(" ", "").partition("->")
    names, arrays = inputs.split(","), [as_array(x) for x in operands]
    letters = sorted(set("".join(names)))
    output = output if arrow else "".join(c for c in letters if inputs.count(c) == 1)
    plain = all(len(set(name)) == len(name) for name in (*names, output))
    if not (plain and all(c.isalpha() for c in letters) and set(output) <= set(letters)):
        refuse("uses einsum with a diagonal or an ellipsis")
    lengths: dict[str, Axis] = {}
    for name, a in zip(names, arrays, strict=True):
        if any(lengths.setdefault(c, x) != x for c, x in zip(name, a.axes, strict=True)):
            refuse("multiplies matrices whose shapes do not always match")
    order = [*output, *(c for c in letters if c not in output)]
    aligned = [_aligned(a, name, order) for name, a in zip(names, arrays, strict=True)]
    kind = widest(*arrays)
    terms = combine(lambda *factors: reduce(cells.multiply, factors), kind, *aligned)
    result = as_array(total(terms, tuple(range(len(output), len(order)))))
    if kind is bool:
        result = Array(each(lambda cell: cast(cell, bool), result.grid), bool, result.axes)
    if len(arrays) == 1 and len(output) == len(order):
        refuse("uses einsum only to transpose", "use .T")
    return unwrap(result)


def _aligned(a: Array, name: str, order: Sequence[str]) -> Array:
    grid = a.grid.transpose([name.index(c) for c in order if c in name])
    grid = np.expand_dims(grid, [k for k, c in enumerate(order) if c not in name])
    return Array(grid, a.kind, [a.axes[name.index(c)] if c in name else 1 for c in order])


def matmul(x: object, y: object) -> Any:
    a, b = as_array(x), as_array(y)
    if not (1 <= len(a.axes) <= 2 and 1 <= len(b.axes) <= 2):
        refuse("multiplies arrays that are neither vectors nor matrices")
    left, right = "ab"[-len(a.axes) :], "bc"[: len(b.axes)]
    return einsum(f"{left},{right}->{left[:-1]}{right[1:]}", a, b)


def dot(x: object, y: object) -> Any:
    return matmul(x, y) if as_array(x).axes and as_array(y).axes else apply("multiply", x, y)


def _by_line(
    x: object, axis: int | None, rule: Callable[[list[Cell]], list[Cell]], what: str
) -> Array:
    """Replace each line of cells along a concrete axis by one as long."""
    a = as_array(x)
    if axis is None and is_concrete(a):
        a, axis = Array(a.grid.flatten(), a.kind), 0
    if axis is None or isinstance(a.axes[axis], Generic):
        refuse(f"{what} the artists or users", WHOLE_ARRAY_HINT)
    grid = a.grid.copy()
    lines = np.moveaxis(grid, normalize_axis_index(axis, grid.ndim), -1)
    for place in np.ndindex(lines.shape[:-1]):
        lines[place] = rule(list(lines[place]))
    return Array(grid, a.kind, a.axes)


def cumsum(x: object, axis: int | None = None) -> Array:
    def running(line: list[Cell]) -> list[Cell]:
        return [cells.add(*line[: k + 1]) for k in range(len(line))]

    result = _by_line(x, axis, running, "takes running totals over")
    return Array(result.grid, int if result.kind is bool else result.kind, result.axes)


def _ordinary(line: list[Cell]) -> list[Cell]:
    if not all(cell.clean for cell in line):
        refuse("ranks values that may be undefined")
    return line


def sort(x: object, axis: int | None = -1) -> Array:
    def network(line: list[Cell]) -> list[Cell]:
        if len(_ordinary(line)) > 64:
            refuse("sorts more than 64 values")
        for end in range(1, len(line)):
            for k in range(end, 0, -1):
                a, b = line[k - 1], line[k]
                line[k - 1], line[k] = cells.minimum(a, b), cells.maximum(a, b)
        return line

    return _by_line(x, axis, network, "sorts")


def median(x: object, axis: int | None = None) -> Any:
    ranked = sort(x, axis)
    size = ranked.grid.shape[axis or 0]
    middle = ranked.grid.take([(size - 1) // 2, size // 2], axis or 0)
    axes = list(ranked.axes)
    axes[axis or 0] = 2
    return mean(Array(middle, ranked.kind, axes), axis)


def _position_of(beats: Callable[[Cell, Cell], Cell]) -> Callable[..., Any]:
    def find(x: object, axis: int | None = None) -> Array | Scalar:
        def first_best(line: list[Cell]) -> list[Cell]:
            best = 0
            for k in range(1, len(_ordinary(line))):
                best = k if branch(beats(line[k], line[best]).true) else best
            return [cells.constant(best)] * len(line)

        found = _by_line(x, axis, first_best, "ranks")
        result: Array | Scalar = largest(Array(found.grid, int, found.axes), axis)
        return result

    return find


argmin, argmax = _position_of(cells.less), _position_of(lambda a, b: cells.less(b, a))
