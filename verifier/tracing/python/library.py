"""The built-in and standard-library names that a formula may use, and what stands in for them.

This is a list of what is allowed. Anything else makes a modelled run refuse.
"""

import builtins
import collections
import contextlib
import functools
import heapq
import itertools
import logging
import math
import numbers
import operator
import sys
import typing
import warnings
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any

import numpy as np

from verifier.terms.terms import FALSE, TRUE
from verifier.tracing.core.cells import constant
from verifier.tracing.core.messages import silent
from verifier.tracing.core.paths import branch, refuse, settle
from verifier.tracing.numpy import derived, operations, reductions
from verifier.tracing.numpy.arrays import Array, Generic, Scalar, apply, as_scalar, certain, length
from verifier.tracing.numpy.dry_run import Dummies, dry_run_checked
from verifier.tracing.numpy.dtypes import NUMBER_TYPES, NumberType, kind_of
from verifier.tracing.numpy.indexing import concrete
from verifier.tracing.numpy.operations import FUNCTIONS
from verifier.tracing.python.objects import Hint, ReadOnly, namespace

_float, _int = NUMBER_TYPES[float], NUMBER_TYPES[int]

_UNCHANGED = {
    builtins: "abs bool dict enumerate filter frozenset iter list map next pow "
    "range reversed set slice sorted tuple zip ArithmeticError AssertionError Exception "
    "IndexError KeyError NotImplementedError RuntimeError RuntimeWarning TypeError ValueError "
    "UserWarning ZeroDivisionError",
    collections: "defaultdict",
    functools: "partial reduce",
    heapq: "nlargest nsmallest",
    itertools: "accumulate chain combinations permutations product",
    math: "comb factorial prod",
    operator: "add mul sub truediv itemgetter",
}
"""These reach values only through operators, which the stand-ins intercept."""


def _real(x: object) -> Any:
    return _float(as_scalar(x))


def _from_math(name: str) -> Callable[[object], Scalar]:
    def call(x: object) -> Scalar:
        result = as_scalar(apply(name, _real(x)))
        if not branch(certain(result.cell).finite):
            refuse(f"may call math.{name} outside its domain")
        return Scalar(result.cell, result.kind, native=True)

    return call


def _log(x: object, base: object = None) -> Any:
    natural: Any = _from_math("log")
    return natural(x) if base is None else natural(x) / natural(base)


def _round(x: object, digits: int | None = None) -> Any:
    if isinstance(x, Array):
        refuse("calls round() on an array", "use np.round")
    scalar = as_scalar(x)
    kind = bool if scalar.kind is bool else float
    rounded = operations.round_(Scalar(scalar.cell, kind), 0 if digits is None else digits)
    return _int(rounded) if digits is None else Scalar(rounded.cell, scalar.kind, scalar.native)


def _isinstance(x: object, types: Any) -> bool:
    if isinstance(types, tuple):
        return any(_isinstance(x, one) for one in types)
    containers = [(real, real) for real in (bool, dict, list, tuple)]
    known: list[type] = [
        real for real, stand_in in (*_ABSTRACT_TYPES, *containers) if stand_in is types
    ]
    if isinstance(types, NumberType):
        known = [types.real_type]
    modelled = isinstance(x, Array | Scalar) or type(x) in _ORDINARY
    if not (known and modelled):
        refuse("depends on the type of a value")
    return isinstance(Dummies()(x), known[0])


def _is_generic(x: object) -> bool:
    return isinstance(x, Array) and x.axes != () and isinstance(x.axes[0], Generic)


def _sum(values: Any, /, start: Any = 0) -> Any:
    if not _is_generic(values):
        return sum(values, start)
    if values.axes[0].mask is not TRUE:  # An empty selection gives `start`, whatever its type.
        refuse("calls sum() on a selection", "use .sum()")
    return start + reductions.total(values, 0) if type(start) is int else sum(values, start)


def _over_an_axis(builtin: Callable[..., Any], reduction: Callable[..., Any]) -> Any:
    def call(*args: Any, **options: Any) -> Any:
        if len(args) != 1 or options or not _is_generic(args[0]) or len(args[0].axes) != 1:
            return builtin(*args, **options)
        if builtin in (max, min) and settle(args[0].grid.item().nan) is not FALSE:
            refuse(f"calls {builtin.__name__}() on values that may be NaN", "use np.max or np.min")
        return reduction(args[0])

    return call


def _isclose(a: object, b: object, *, rel_tol: object = 1e-9, abs_tol: object = 0.0) -> bool:
    x, y, relative, absolute = map(_from_math("positive"), (a, b, rel_tol, abs_tol))
    if apply("less", apply("minimum", relative, absolute), 0):
        refuse("passes a negative tolerance")
    larger = apply("maximum", apply("absolute", x), apply("absolute", y))
    room = apply("maximum", apply("multiply", relative, larger), absolute)
    return bool(apply("less_equal", apply("absolute", apply("subtract", x, y)), room))


def _finfo(dtype: object) -> ReadOnly:
    if kind_of(dtype, bool) is not float:
        refuse("asks np.finfo about a type other than float64")
    real = np.finfo(float)
    limits = {name: Fraction(getattr(real, name)) for name in ("eps", "tiny")}
    return namespace("np.finfo", {k: Scalar(constant(x), float) for k, x in limits.items()})


def _fsum(values: Iterable[object]) -> Any:
    return _float(sum(map(_from_math("positive"), values), _float()))


def _print(*_: object, sep: str = "", end: str = "", flush: object = None) -> None:
    silent()


def _warn(message: object, category: object = None, stacklevel: object = None) -> None:
    if any(action == "error" for action, *_ in warnings.filters):
        refuse("gives a warning, which may be an error")
    silent()


def _ignore_warnings(action: str, *_: object, **__: object) -> None:
    if action != "ignore":
        refuse("changes how warnings are handled")


_ABSTRACT_TYPES = [(real, Hint()) for real in (np.ndarray, numbers.Number, numbers.Real, str)]
"""Names that serve only in type hints and in `isinstance`."""
_ORDINARY = (type(None), bool, int, float, str, list, tuple, dict)
_LEVELS = ("debug", "info", "warning", "error")
LOGGER = namespace("a logger", dict.fromkeys(_LEVELS, silent))

_STAND_INS: list[tuple[object, object]] = [
    *((getattr(np, name), function) for name, function in FUNCTIONS.items()),
    *NUMBER_TYPES.items(),
    *(
        (getattr(module, name), getattr(module, name))
        for module, names in _UNCHANGED.items()
        for name in names.split()
    ),
    *(
        (getattr(math, name), _from_math(name))
        for name in ("exp", "expm1", "fabs", "log10", "log1p", "log2", "sqrt", "tanh")
    ),
    *(
        (getattr(math, name), lambda x, name=name: _int(apply(name, _real(x))))
        for name in ("ceil", "floor", "trunc")
    ),
    *(
        (getattr(math, name), lambda x, name=name: bool(apply(name, _real(x))))
        for name in ("isfinite", "isinf", "isnan")
    ),
    (math.log, _log),
    (math.pow, lambda x, y: _real(x) ** _real(y)),
    (math.isclose, _isclose),
    (math.fsum, _fsum),
    (len, lambda x: length(x.axes[0]) if isinstance(x, Array) else len(x)),
    (round, _round),
    (divmod, lambda x, y: (x // y, x % y)),
    (isinstance, _isinstance),
    (print, _print),
    (sum, _sum),
    (max, _over_an_axis(max, reductions.largest)),
    (min, _over_an_axis(min, reductions.smallest)),
    (any, _over_an_axis(any, lambda x: bool(reductions.any_(x)))),
    (all, _over_an_axis(all, lambda x: bool(reductions.all_(x)))),
    *((getattr(logging, level), silent) for level in _LEVELS),
    (logging.getLogger, lambda name=None: LOGGER),
    (warnings.warn, _warn),
    (typing.cast, lambda _, x: x),
    (sys.float_info, namespace("sys.float_info", {"epsilon": as_scalar(sys.float_info.epsilon)})),
    (np.finfo, _finfo),
    (np.ndindex, lambda *shape: np.ndindex(*concrete(shape))),
    (np.ndenumerate, lambda a: ((k, a[k]) for k in np.ndindex(concrete(a.shape)))),
    (np.linalg.norm, dry_run_checked(np.linalg.norm, derived.norm)),
    (collections.Counter, lambda: collections.Counter()),
    (np.apply_along_axis, derived.apply_along_axis),
    *_ABSTRACT_TYPES,
    (warnings.catch_warnings, lambda: contextlib.nullcontext()),
    (warnings.simplefilter, _ignore_warnings),
    (warnings.filterwarnings, _ignore_warnings),
]
STAND_INS = {id(real): stand_in for real, stand_in in _STAND_INS}
"""By the identity of the real object, so an import under any name finds it."""
