"""The built-in and standard-library names that a formula may use, and what stands in for them.

This is a list of what is allowed. Anything else makes a modelled run refuse.
"""

import builtins
import collections
import contextlib
import functools
import itertools
import math
import operator
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from verifier.formula import operations
from verifier.formula.arrays import Array, Scalar, apply, as_scalar, certain, length
from verifier.formula.operations import FUNCTIONS, NUMBER_TYPES, NumberType
from verifier.formula.paths import branch, refuse

_float, _int = NUMBER_TYPES[float], NUMBER_TYPES[int]

_UNCHANGED = {
    builtins: "abs all any bool dict enumerate filter frozenset iter list map max min next pow "
    "range reversed set slice sorted sum tuple zip ArithmeticError AssertionError Exception "
    "IndexError KeyError NotImplementedError RuntimeError RuntimeWarning TypeError ValueError "
    "ZeroDivisionError",
    collections: "defaultdict",
    functools: "partial reduce",
    itertools: "accumulate chain combinations permutations product",
    math: "comb factorial prod",
    operator: "add mul sub truediv itemgetter",
}
"""These reach values only through operators, which the stand-ins intercept."""


def _from_math(name: str) -> Callable[[object], Scalar]:
    def call(x: object) -> Scalar:
        result = as_scalar(apply(name, _float(x)))
        if not branch(certain(result.cell).finite):
            refuse(f"may call math.{name} outside its domain")
        return Scalar(result.cell, result.kind, native=True)

    return call


def _log(x: object, base: object = None) -> Any:
    natural: Any = _from_math("log")
    return natural(x) if base is None else natural(x) / natural(base)


def _round(x: object, digits: int | None = None) -> Any:
    scalar = as_scalar(x)
    rounded = operations.round_(scalar, digits or 0)
    return _int(rounded) if digits is None else Scalar(rounded.cell, rounded.kind, scalar.native)


def _isinstance(x: object, types: object) -> bool:
    if isinstance(types, tuple):
        return any(_isinstance(x, one) for one in types)
    if isinstance(x, Scalar):
        refuse("depends on the type of a number")
    if types is _NDARRAY:
        return isinstance(x, Array)
    if isinstance(types, NumberType) and isinstance(x, Array):
        return False
    if any(types is container for container in (list, tuple, dict)):
        return isinstance(x, types)  # type: ignore[arg-type]
    refuse("depends on the type of a value")


def _fsum(values: Iterable[object]) -> Any:
    return _float(sum(map(_from_math("positive"), values), _float()))  # type: ignore[call-overload]


def _silent(*_: object, sep: object = None, end: object = None, flush: object = None) -> None:
    """Printing does not affect a result."""


def _ignore_warnings(action: str, *_: object, **__: object) -> None:
    if action != "ignore":
        refuse("changes how warnings are handled")


_NDARRAY = object()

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
        for name in ("exp", "expm1", "fabs", "log10", "log1p", "log2", "sqrt")
    ),
    *(
        (getattr(math, name), lambda x, name=name: _int(apply(name, _float(x))))
        for name in ("ceil", "floor", "trunc")
    ),
    *(
        (getattr(math, name), lambda x, name=name: bool(apply(name, _float(x))))
        for name in ("isfinite", "isinf", "isnan")
    ),
    (math.log, _log),
    (math.pow, lambda x, y: _float(x) ** _float(y)),
    (math.fsum, _fsum),
    (len, lambda x: length(x.axes[0]) if isinstance(x, Array) else len(x)),
    (round, _round),
    (divmod, lambda x, y: (x // y, x % y)),
    (isinstance, _isinstance),
    (print, _silent),
    (np.ndarray, _NDARRAY),
    (warnings.catch_warnings, lambda: contextlib.nullcontext()),
    (warnings.simplefilter, _ignore_warnings),
    (warnings.filterwarnings, _ignore_warnings),
]
STAND_INS = {id(real): stand_in for real, stand_in in _STAND_INS}
"""By the identity of the real object, so an import under any name finds it."""
