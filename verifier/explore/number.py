"""The number that an axiom's definition receives in place of an unknown score or reward."""

from __future__ import annotations

import math
import numbers
from fractions import Fraction
from typing import NoReturn, Protocol

from verifier.explore.clauses import (
    Atom,
    Polynomial,
    Rational,
    Sign,
    atom,
    collect,
    scaled,
    times,
)
from verifier.model.numbers import read_float

_ONE: Polynomial = {(): 1}
_HIGHEST_POWER = 8
_LARGEST_DENOMINATOR = 10**12
"""A float that needs more has been rounded, and so stands for no fraction that we can name."""


class DefinitionRun(Protocol):
    """One run of a definition."""

    def branch(self, condition: Atom | bool) -> bool:
        """Assume the condition or its negation, and say which. Another run takes the other."""

    def refuse(self, operation: str) -> NoReturn:
        """Give up on this instance."""


class Quotient:
    """A quotient of polynomials. On the current path its denominator is positive."""

    __slots__ = ("above", "below", "path")

    def __init__(self, path: DefinitionRun, above: Polynomial, below: Polynomial = _ONE) -> None:
        self.path, self.above, self.below = path, above, below

    def __add__(self, other: object) -> Quotient:
        that = lift(self.path, other)
        if self.below == that.below:
            return Quotient(
                self.path, collect([*self.above.items(), *that.above.items()]), self.below
            )
        left, right = times(self.above, that.below), times(that.above, self.below)
        above = collect([*left.items(), *right.items()])
        return Quotient(self.path, above, times(self.below, that.below))

    __radd__ = __add__

    def __neg__(self) -> Quotient:
        return Quotient(self.path, dict(scaled(self.above.items(), -1)), self.below)

    def __pos__(self) -> Quotient:
        return self

    def __sub__(self, other: object) -> Quotient:
        return self + -lift(self.path, other)

    def __rsub__(self, other: object) -> Quotient:
        return -self + other

    def __mul__(self, other: object) -> Quotient:
        that = lift(self.path, other)
        return Quotient(self.path, times(self.above, that.above), times(self.below, that.below))

    __rmul__ = __mul__

    def __truediv__(self, other: object) -> Quotient:
        that = lift(self.path, other)
        if not that:
            raise ZeroDivisionError
        if list(that.above) == [()]:
            inverse = dict(scaled(that.below.items(), 1 / Fraction(that.above[()])))
            return self * Quotient(self.path, inverse)
        if that < 0:
            return -(self * Quotient(self.path, that.below, (-that).above))
        return self * Quotient(self.path, that.below, that.above)

    def __rtruediv__(self, other: object) -> Quotient:
        return lift(self.path, other) / self

    def __pow__(self, exponent: object) -> Quotient:
        whole = None if isinstance(exponent, Quotient) else _exact(self.path, exponent)
        if whole is None or whole.denominator != 1 or abs(whole.numerator) > _HIGHEST_POWER:
            self.path.refuse("takes a root or a high power of a score or a reward")
        power = math.prod([self] * abs(int(whole)), start=Quotient(self.path, _ONE))
        return power if whole >= 0 else 1 / power

    def __abs__(self) -> Quotient:
        return -self if self < 0 else self

    def compared(self, sign: Sign) -> Atom | bool:
        """The condition that this number has that relation to 0."""
        return atom(self.above.items(), sign)

    def __bool__(self) -> bool:
        return self.path.branch(self.compared("!="))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Quotient | numbers.Real) and not self - other

    def __lt__(self, other: object) -> bool:
        return self.path.branch((self - other).compared("<"))

    def __le__(self, other: object) -> bool:
        return self.path.branch((self - other).compared("<="))

    def __gt__(self, other: object) -> bool:
        return not self <= other

    def __ge__(self, other: object) -> bool:
        return not self < other

    def _refuse(self, *_: object) -> NoReturn:
        self.path.refuse("needs the value of a score or a reward, as a float, rounded or as a key")

    __float__ = __int__ = __index__ = __hash__ = __round__ = __floor__ = __ceil__ = _refuse
    __trunc__ = __floordiv__ = __rfloordiv__ = __mod__ = __rmod__ = __rpow__ = _refuse
    __str__ = _refuse


def lift(path: DefinitionRun, value: object) -> Quotient:
    if isinstance(value, Quotient):
        return value
    constant = _exact(path, value)
    return Quotient(path, {(): constant} if constant else {})


def _exact(path: DefinitionRun, value: object) -> Rational:
    if type(value) is int or type(value) is Fraction:
        return value
    if isinstance(value, numbers.Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    if not isinstance(value, numbers.Real):
        raise TypeError(f"expected a number, got {type(value).__name__}")
    if math.isfinite(value):
        fraction = read_float(float(value))
        short = fraction == Fraction(f"{float(value):.11e}")
        if short or fraction.denominator**2 <= _LARGEST_DENOMINATOR:
            return fraction
    path.refuse("computes with rounded floating-point numbers")
