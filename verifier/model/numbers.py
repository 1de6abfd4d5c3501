"""Exact numbers: how a float constant is read, and how a number is shown."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import MAX_EMAX, MIN_EMIN, Decimal, localcontext
from fractions import Fraction
from functools import lru_cache

Number = Fraction | float
"""A fraction where the value is exact, a float where it is not."""


@lru_cache(maxsize=4096)
def read_float(x: float) -> Fraction:
    """The fraction that a finite float stands for: 0.7 is 7/10, and `1 / 3` is 1/3.

    A short decimal is read as written, anything else as the simplest fraction that rounds to it.
    """
    decimal = f"{x:.11e}"
    if float(decimal) == x:
        return Fraction(decimal)
    if x.is_integer():
        return Fraction(x)
    if x < 0:
        return -read_float(-x)
    below, above = math.nextafter(x, 0), math.nextafter(x, math.inf)
    return simplest((Fraction(below) + Fraction(x)) / 2, (Fraction(x) + Fraction(above)) / 2)


def read_computed(x: float) -> Fraction:
    """The same for a float that a few operations may have rounded: `0.1 * 3` is 3/10."""
    short = float(f"{x:.11e}")
    if abs(short - x) <= 4 * math.ulp(x):
        return read_float(short)
    room = 4 * Fraction(math.ulp(x))
    return Fraction(x) if x.is_integer() else simplest(Fraction(x) - room, Fraction(x) + room)


def simplest(low: Fraction, high: Fraction) -> Fraction:
    """The fraction with the smallest denominator in [low, high], by continued fractions."""
    whole = math.ceil(low)
    if whole <= high:
        return Fraction(whole)
    return whole - 1 + 1 / simplest(1 / (high - whole + 1), 1 / (low - whole + 1))


_DIGITS: ContextVar[int] = ContextVar("digits", default=4)
_MOST_DIGITS = 17


def _fraction(x: Number | int) -> Fraction:
    """Of Python's own integers, whichever library's number it is."""
    return Fraction(x) if isinstance(x, float) else Fraction(int(x.numerator), int(x.denominator))


def show(x: Number | int) -> str:
    """A number for a sentence: a fraction if that is short, and otherwise a rounded decimal."""
    if isinstance(x, float):
        return rounded(x) if math.isfinite(x) else str(x)
    x = _fraction(x)
    if abs(x.numerator) < 100 and x.denominator < 10_000:
        return str(x)
    return rounded(x)


def rounded(x: Number | int, digits: int | None = None) -> str:
    """So many significant digits, but never fewer than the whole part and two decimals have."""
    x = _fraction(x)
    with localcontext(prec=60, Emax=MAX_EMAX, Emin=MIN_EMIN) as context:
        value = Decimal(x.numerator) / x.denominator
        power = value.adjusted()
        plain = not x or -8 < power < 18
        context.prec = max(digits or _DIGITS.get(), power + 3 if plain else 0)
        return f"{value.normalize():{'f' if plain else 'e'}}"


@contextmanager
def telling_apart(gap: Number | None, *values: Number | None) -> Iterator[None]:
    """In this block, `show` gives enough digits for such a gap between such values to be seen."""
    finite = [abs(_fraction(x)) for x in values if x is not None and _is_finite(x)]
    digits = _DIGITS.get()
    if gap and _is_finite(gap) and finite:
        times = math.ceil(max(finite) / abs(_fraction(gap)))
        digits = max(digits, min(math.ceil(math.log10(times or 1)) + 2, _MOST_DIGITS))
    token = _DIGITS.set(digits)
    try:
        yield
    finally:
        _DIGITS.reset(token)


def _is_finite(x: Number) -> bool:
    return not isinstance(x, float) or math.isfinite(x)


def decimal(x: Fraction) -> str:
    """A setting as people type it: a short decimal if that is exact, and otherwise a fraction."""
    text = rounded(x, _MOST_DIGITS) if x >= Fraction(1, 10_000) else f"{float(x):g}"
    return text if Fraction(text) == x else str(x)
