"""Exact numbers: how a float constant is read, and how a number is shown."""

import math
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


def show(x: Number | int) -> str:
    """A number for a sentence: a fraction while that is readable, otherwise a decimal."""
    if isinstance(x, float):
        return f"{x:.12g}"
    if x.denominator == 1 and abs(x.numerator) < 10**18:
        return str(x)
    if x.denominator <= 10**6 and abs(x.numerator) <= 10**12:
        return str(x)
    return f"{float(x):.16g}"


def decimal(x: Fraction) -> str:
    """A setting as people type it: a short decimal if that is exact, and otherwise a fraction."""
    if x.denominator == 1:
        return show(x)
    return f"{float(x):g}" if Fraction(f"{float(x):g}") == x else show(x)
