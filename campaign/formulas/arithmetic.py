"""What an exact evaluator calls. The only floats among its numbers are infinities and NaN."""

import math
from collections.abc import Callable, Sequence
from decimal import Context
from fractions import Fraction
from functools import lru_cache

from campaign.oracle.index import Number

_DIGITS = Context(prec=45)


def strict_divide(a: Number, b: Number) -> Number:
    return Fraction(a, b) if type(a) is int and type(b) is int else a / b


def divide(a: Number, b: Number) -> Number:
    if not b:
        return math.inf if a > 0 else -math.inf if a < 0 else math.nan
    if type(b) is float and type(a) is not float and math.isinf(b):
        return 0
    return strict_divide(a, b)


def extreme(pick: Callable[..., Number], *values: Number) -> Number:
    return math.nan if any(type(x) is float and x != x for x in values) else pick(values)


def floor(x: Number) -> Number:
    return x if type(x) is float else math.floor(x)


def zero_nan(x: Number) -> Number:
    return 0 if type(x) is float else x


@lru_cache(maxsize=4096)
def sqrt(x: Number) -> Number:
    return x if type(x) is float else Fraction(_DIGITS.sqrt(_DIGITS.divide(*x.as_integer_ratio())))


@lru_cache(maxsize=4096)
def log1p(x: Number) -> Number:
    if type(x) is float:
        return x
    return Fraction(_DIGITS.ln(_DIGITS.divide(*(1 + x).as_integer_ratio())))


def divide_or_null(a: Number, b: Number) -> Number:
    return strict_divide(a, b) if b else math.nan


def mean(values: Sequence[Number]) -> Number:
    return strict_divide(sum(values), len(values))


def fold(rule: Callable[..., Number], values: Sequence[Number], empty: Number = math.nan) -> Number:
    """An aggregate that skips missing values, as those of pandas and SQL do."""
    known = [x for x in values if x == x]
    return rule(known) if known else empty


def fail() -> Number:
    raise ArithmeticError
