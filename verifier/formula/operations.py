"""The table of supported numpy functions. It serves the exact, fixed-shape and all-sizes runs.

An argument that a function here does not declare makes the run refuse, so nothing is ignored.
"""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any, NoReturn

import numpy as np

from verifier.formula import cells, indexing, reductions, terms
from verifier.formula.arrays import (
    METHODS,
    PROPERTIES,
    WHOLE_ARRAY_HINT,
    Array,
    Axis,
    Generic,
    Scalar,
    apply,
    as_array,
    as_scalar,
    certain,
    combine,
    filled,
    freeze,
    from_numpy,
    is_concrete,
    length,
    unwrap,
    widest,
    write,
)
from verifier.formula.cells import NIL, Cell
from verifier.formula.elementwise import RANK, UFUNCS, Kind, cast
from verifier.formula.indexing import concrete
from verifier.formula.paths import branch, refuse


class NumberType:
    """`float`, `int`, `np.float64` and their like: a conversion, or the value of a `dtype`."""

    def __init__(self, kind: Kind, native: bool) -> None:
        self.kind, self.native = kind, native

    def __call__(self, x: object = 0) -> Any:
        if isinstance(x, str) and self.native:
            x = self.kind(x)
        if not self.native:
            return unwrap(astype(x, self))
        cell = as_scalar(x).cell
        if self.kind is int and not branch(certain(cell).finite):
            refuse("converts an undefined value to an integer")
        return Scalar(cast(cell, self.kind), self.kind, native=True)

    def _inspect(self, *_: object) -> NoReturn:
        refuse("depends on the type of its numbers", "t is always float64")

    __eq__ = __ne__ = __hash__ = __bool__ = __repr__ = __format__ = __getattr__ = _inspect


def _kind(dtype: object, default: Kind) -> Kind:
    if dtype is None:
        return default
    if isinstance(dtype, NumberType):
        return dtype.kind
    for kind, names in ((float, "float float64 f8"), (int, "int int64 i8"), (bool, "bool")):
        if dtype is kind or (isinstance(dtype, str) and dtype in names.split()):
            return kind
    refuse("uses a type of number other than bool, int64 and float64")


def astype(x: object, dtype: object, *, copy: bool = True) -> Any:
    a = as_array(x)
    kind = _kind(dtype, float)
    if kind is a.kind and not copy:
        return x
    result = combine(lambda cell: cast(cell, kind), kind, a)
    return unwrap(result) if isinstance(x, Scalar) else result


def array(x: object, dtype: object = None, *, copy: bool | None = True) -> Array:
    a = as_array(x)
    return as_array(astype(a, _kind(dtype, a.kind), copy=bool(copy)))


def _ufunc(name: str) -> Callable[..., Any]:
    def call(*args: object, out: object = None, where: object = True, dtype: object = None) -> Any:
        count = getattr(np, name).nin
        if len(args) == count + 1 and out is None:
            *operands, out = args
        else:
            operands = list(args)
        if dtype is not None:
            if _kind(dtype, float) is not float:
                refuse(f"passes a dtype to np.{name}")
            operands = [astype(x, float) for x in operands]
        result = apply(name, *operands)
        if out is None and where is True:
            return result
        if not isinstance(out, Array) or as_array(where).kind is not bool:
            refuse("leaves cells without a value", "pass out=np.zeros_like(...) with where=")
        return write(out, combine(cells.where, as_array(result).kind, where, result, out))

    return call


def _with_dtype(reduction: Callable[..., Any]) -> Callable[..., Any]:
    def call(x: object, axis: object = None, dtype: object = None, **options: Any) -> Any:
        if dtype is not None and _kind(dtype, float) is not float:
            refuse("passes a dtype other than float to a sum")
        return reduction(x if dtype is None else astype(x, float), concrete(axis), **options)

    return call


def where(condition: object, *values: object) -> Any:
    if not values:
        return nonzero(condition)
    a, b = map(as_array, values)
    return combine(cells.where, widest(a, b), condition, a, b)


def select(condlist: Sequence[object], choicelist: Sequence[object], default: object = 0) -> Any:
    if not condlist or any(as_array(c).kind is not bool for c in condlist):
        refuse("gives np.select something other than conditions")
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = where(condition, choice, default)
    return default


def clip(x: object, a_min: object = None, a_max: object = None, **named: object) -> Any:
    low, high = named.pop("min", a_min), named.pop("max", a_max)
    if named or (low is None and high is None):
        refuse("uses np.clip with no bound, or with out=")
    x = x if low is None else apply("maximum", x, low)
    return x if high is None else apply("minimum", x, high)


def nan_to_num(x: object, *, nan: object = 0, posinf: object = None, neginf: object = None) -> Any:
    def replace(cell: Cell) -> Cell:
        # By default an infinity becomes the largest float, which has no exact counterpart.
        result = Cell(cell.value, cell.plus, lost=terms.either(cell.lost, cell.inf))
        if posinf is not None:
            up = as_scalar(posinf).cell
            down = None if neginf is None else as_scalar(neginf).cell
            if cell.plus or (down and down.clean and up.clean and down.value is up.value):
                result = cells.where(cells.truth(cell.inf, cell), up, result)
                result.plus &= down is None or down.plus
        return cells.where(cells.truth(cell.nan, cell), as_scalar(nan).cell, result)

    a = as_array(x)
    return unwrap(combine(replace if a.kind is float else lambda cell: cell, a.kind, a))


def round_(x: object, decimals: int = 0) -> Any:
    a = as_array(x)
    if a.kind is bool:
        refuse("rounds truth values")
    shift = concrete(decimals)
    scale = Scalar(cells.power(cells.constant(10), cells.constant(shift)), float)
    return astype(apply("divide", apply("rint", apply("multiply", a, scale)), scale), a.kind)


def isclose(a: object, b: object, rtol: object = 1e-5, atol: object = 1e-8) -> Any:
    def close(x: Cell, y: Cell, relative: Cell, absolute: Cell) -> Cell:
        room = cells.add(absolute, cells.multiply(relative, cells.absolute(y)))
        near = cells.less_equal(cells.absolute(cells.subtract(x, y)), room)
        return Cell(near.value, True, lost=terms.either(near.lost, x.inf, y.inf))

    return unwrap(combine(close, bool, a, b, rtol, atol))


def _axes(shape: object) -> list[Axis]:
    def axis(size: object) -> Axis:
        for bit, term in terms.SIZE.items():
            if isinstance(size, Scalar) and size.cell.value is term and size.kind is int:
                return Generic(bit) if size.cell.clean else size.__index__()
        return as_scalar(size).__index__()

    return [axis(size) for size in (shape if isinstance(shape, tuple | list) else [shape])]


def _fill(axes: Sequence[Axis], value: object, kind: Kind) -> Array:
    return write(filled(axes, NIL, kind), array(value, kind))


def full(shape: object, fill_value: object, dtype: object = None) -> Array:
    return _fill(_axes(shape), fill_value, _kind(dtype, as_array(fill_value).kind))


def full_like(x: object, fill_value: object, dtype: object = None) -> Array:
    return _fill(as_array(x).axes, fill_value, _kind(dtype, as_array(x).kind))


def _unset() -> Scalar:
    return Scalar(Cell(terms.ZERO, False, lost=terms.TRUE), float)


def transpose(x: object) -> Any:
    a = as_array(x)
    return Array(a.grid.T, a.kind, a.axes[::-1]) if a.axes else x


def expand_dims(x: object, axis: int) -> Array:
    a = as_array(x)
    place = range(len(a.axes) + 1)[axis]
    return Array(np.expand_dims(a.grid, place), a.kind, (*a.axes[:place], 1, *a.axes[place:]))


def _moving(name: str, arrays: int = 1) -> Callable[..., Any]:
    """A function that only moves cells around: run the real one on their serial numbers."""

    def call(*args: Any, **options: Any) -> Any:
        pool, kinds, sources = [NIL], [], []

        def numbered(x: object) -> Any:
            a = as_array(x)
            if not is_concrete(a):
                refuse(f"uses np.{name} on all artists or users", WHOLE_ARRAY_HINT)
            numbers = np.arange(len(pool), len(pool) + a.grid.size).reshape(a.grid.shape)
            pool.extend(a.grid.flat)
            kinds.append(a)
            sources.append(numbers)
            return numbers

        first = [numbered(x) for x in args[:arrays]] or [[numbered(x) for x in args[0]]]
        if set(options) - {"axis", "k", "reps", "repeats", "shift", "shape"}:
            refuse(f"passes np.{name} an option that is not supported")
        rest = {key: concrete(value) for key, value in options.items()}
        if len(args) > len(first) + 2 or any(isinstance(x, str) for x in args):
            refuse(f"passes np.{name} an option that is not supported")
        moved = getattr(np, name)(*first, *concrete(args[len(first) :]), **rest)
        grid = np.array(pool, object)[np.asarray(moved).reshape(-1)].reshape(np.shape(moved))
        if any(np.may_share_memory(moved, numbers) for numbers in sources):
            for shared in (grid, *(a.grid for a in kinds)):
                freeze(shared)
        result = Array(grid, widest(*kinds))
        return result if isinstance(moved, np.ndarray) else unwrap(result)

    return call


def reshape(x: object, *sizes: Any) -> Any:
    """Adding or dropping axes of length 1 works for all sizes, and always gives a view."""
    a = as_array(x)
    wanted = list(sizes[0]) if len(sizes) == 1 and isinstance(sizes[0], tuple | list) else sizes
    long = [axis for axis in a.axes if axis != 1]
    if len(long) == 1 and isinstance(long[0], Generic):
        axes = [long[0] if type(s) is int and s == -1 else _axes(s)[0] for s in wanted]
        if [axis for axis in axes if axis != 1] == long:
            return Array(a.grid.reshape([1] * len(axes)), a.kind, axes)
    return _moving("reshape")(a, tuple(wanted))


def nonzero(x: object) -> tuple[Array, ...]:
    return tuple(map(from_numpy, np.nonzero(concrete(as_array(apply("not_equal", x, 0))))))


def item(x: object) -> Scalar:
    a = as_array(x)
    if any(axis != 1 for axis in a.axes):
        refuse("takes .item() of a whole array")
    return Scalar(a.grid.flat[0], a.kind, native=True)


def tolist(x: object) -> Any:
    a = as_array(x)
    return [tolist(part) for part in a] if a.axes else item(a)


def size(x: object) -> Any:
    count: Any = 1
    for axis in as_array(x).axes:
        count = count * length(axis)
    return count


def errstate(**actions: str) -> AbstractContextManager[None]:
    if not all(action in ("ignore", "warn") for action in actions.values()):
        refuse("asks numpy to raise on floating-point errors", "use np.errstate(all='ignore')")
    return nullcontext()


def _of_floats(reduction: Callable[..., Any]) -> Callable[..., Any]:
    return lambda x, *args, **options: reduction(astype(as_array(x), float), *args, **options)


def _outer(x: object, y: object) -> Any:
    return apply("multiply", reshape(array(x), -1, 1), reshape(array(y), 1, -1))


def _nansum(x: object, *args: Any, **options: Any) -> Any:
    return FUNCTIONS["sum"](where(apply("isnan", x), 0, x), *args, **options)


_ALSO_METHODS: dict[str, Callable[..., Any]] = {
    "sum": _with_dtype(reductions.total),
    "mean": _with_dtype(reductions.mean),
    "prod": _with_dtype(reductions.product),
    "var": _of_floats(reductions.variance),
    "std": _of_floats(lambda *a, **k: apply("sqrt", reductions.variance(*a, **k))),
    "max": reductions.largest,
    "min": reductions.smallest,
    "any": reductions.any_,
    "all": reductions.all_,
    "argmax": reductions.argmax,
    "argmin": reductions.argmin,
    "cumsum": reductions.cumsum,
    "dot": reductions.dot,
    "clip": clip,
    "round": round_,
    "astype": astype,
    "nonzero": nonzero,
    "transpose": transpose,
    "reshape": reshape,
    "ravel": lambda x: reshape(x, -1),
    **{name: _moving(name) for name in ("repeat", "squeeze", "take")},
}
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: _ufunc(name) for name in UFUNCS},
    **_ALSO_METHODS,
    **{name: _moving(name) for name in ("delete", "diag", "flip", "roll", "tile")},
    **{name: _moving(name, 0) for name in ("column_stack", "concatenate", "hstack", "vstack")},
    "stack": _moving("stack", 0),
    "append": _moving("append", 2),
    "amax": reductions.largest,
    "amin": reductions.smallest,
    "around": round_,
    "count_nonzero": reductions.count_nonzero,
    "nansum": _nansum,
    "einsum": reductions.einsum,
    "matmul": reductions.matmul,
    "outer": _outer,
    "sort": reductions.sort,
    "median": reductions.median,
    "where": where,
    "select": select,
    "nan_to_num": nan_to_num,
    "isclose": isclose,
    "flatnonzero": lambda x: nonzero(reshape(array(x), -1))[0],
    "array": array,
    "copy": lambda x: array(x),
    "asarray": lambda x, dtype=None: array(x, dtype, copy=False),
    "asanyarray": lambda x, dtype=None: array(x, dtype, copy=False),
    "expand_dims": expand_dims,
    "full": full,
    "full_like": full_like,
    "zeros": lambda shape, dtype=None: full(shape, 0.0, dtype),
    "ones": lambda shape, dtype=None: full(shape, 1.0, dtype),
    "empty": lambda shape, dtype=None: full(shape, _unset(), dtype),
    "zeros_like": lambda x, dtype=None: full_like(x, 0, dtype),
    "ones_like": lambda x, dtype=None: full_like(x, 1, dtype),
    "empty_like": lambda x, dtype=None: full_like(x, _unset(), dtype),
    "arange": lambda *bounds: from_numpy(np.arange(*concrete(bounds))),
    "eye": lambda n: from_numpy(np.eye(concrete(n))),
    "shape": lambda x: tuple(map(length, as_array(x).axes)),
    "ndim": lambda x: len(as_array(x).axes),
    "size": size,
    "errstate": errstate,
}
"""By their names in numpy."""

METHODS.update(
    _ALSO_METHODS,
    copy=lambda x: astype(x, as_array(x).kind),
    flatten=lambda x: array(reshape(array(x), -1)),
    item=item,
    tolist=tolist,
    __getitem__=indexing.get,
    __setitem__=indexing.put,
    __matmul__=reductions.matmul,
)
PROPERTIES.update(
    {name: FUNCTIONS[name] for name in ("shape", "ndim", "size")},
    T=transpose,
    dtype=lambda x: NumberType(as_array(x).kind, native=False),
)
NUMBER_TYPES = {
    **{kind: NumberType(kind, native=True) for kind in RANK if kind is not bool},
    **{np.dtype(kind).type: NumberType(kind, native=False) for kind in RANK},
}
