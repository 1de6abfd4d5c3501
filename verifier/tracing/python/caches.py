"""A function under `functools.cache` or `lru_cache`, which a trace calls every time.

That is right only if the result is a number or text that depends on nothing but the cache's key.
"""

import decimal
from collections.abc import Callable
from typing import Any

from verifier.tracing.core.paths import refuse
from verifier.tracing.loops.heap import heap
from verifier.tracing.loops.values import Inert, is_number
from verifier.tracing.numpy.arrays import as_scalar
from verifier.tracing.python.decimals import Literal

_HINT = "call the function without a cache"


class _Kinds(Inert):
    """The kinds of number that each argument has had, on any path. They only ever refuse."""

    def __init__(self) -> None:
        self._seen: dict[int | str, set[object]] = {}

    def add(self, argument: int | str, number: object) -> None:
        places = number._places if isinstance(number, Literal) else None
        seen = self._seen.setdefault(argument, set())
        seen.update((kind, places) for kind in as_scalar(number)._types)
        if len(seen) > 1:
            refuse("passes numbers of different types to a cached function", _HINT)


def _check_settings() -> None:
    heap().check_constants()
    if decimal.getcontext().rounding != heap().rounding:
        refuse("uses a cache after it has changed the Decimal rounding", _HINT)


def uncached(function: Callable[..., Any]) -> Callable[..., Any]:
    # 1, 1.0 and Decimal("1.00") share an entry, so each argument must keep to one kind.
    kinds = _Kinds()

    def call(*args: Any, **options: Any) -> Any:
        _check_settings()
        result = function(*args, **options)
        _check_settings()
        values = (result, *args, *options.values())
        if not all(is_number(x) or x is None or type(x) is str for x in values):
            refuse("caches something other than numbers", _HINT)
        given: list[tuple[int | str, Any]] = [*enumerate(args), *options.items()]
        for name, x in given:
            if is_number(x):
                kinds.add(name, x)
        return result

    return call
