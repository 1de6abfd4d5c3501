"""Where a formula rounds, and amounts that carry their rounding through an axiom's arithmetic."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import Enum
from fractions import Fraction
from functools import cached_property
from typing import Any

from verifier.model.numbers import decimal
from verifier.model.problem import Problem, Value


class Site(Enum):
    """How many roundings can reach one artist's amount. The values complete a sentence."""

    AMOUNT = ""
    LISTENER = " for each of the artist's listeners"
    USER = " for each user"
    REST = " for each other artist"
    LISTENERS_REST = " for each other artist on their lists"
    CELL = " for each pair of a user and an artist they play"


@dataclass(frozen=True)
class Sites:
    """What there is to round in one problem."""

    artists: int
    users: int
    listeners: Sequence[Value]
    heard: Sequence[Value]
    """For each artist, the other artists of each listener added up, at least 1 a listener."""
    cells: Value
    """How many counts are not 0."""

    @staticmethod
    def of(t: Problem) -> Sites:
        played = [[(count > 0) * 1 for count in row] for row in t.streams]
        others = [sum(column) - 1 for column in zip(*played, strict=True)]
        others = [count + (count == 0) for count in others]
        listeners = [sum(row) for row in played]
        heard = [sum(map(operator.mul, row, others)) for row in played]
        return Sites(*t.shape, listeners, heard, sum(listeners))

    def count(self, site: Site, artist: Value) -> Value:
        match site:
            case Site.AMOUNT:
                return 1
            case Site.LISTENER:
                return self.listeners[artist]
            case Site.USER:
                return self.users
            case Site.REST:
                return max(self.artists - 1, 1)
            case Site.LISTENERS_REST:
                return self.heard[artist]
            case Site.CELL:
                return self.cells


@dataclass(frozen=True)
class Error:
    """How far each rounding at a site can move an amount down, and up."""

    site: Site
    down: Fraction
    up: Fraction

    @property
    def width(self) -> Fraction:
        return self.down + self.up

    def __str__(self) -> str:
        ways = {"down": self.down, "up": self.up}
        moves = [f"{way} by {decimal(size)}" for way, size in ways.items() if size]
        if self.down == self.up:
            moves = [f"by {decimal(self.up)} either way"]
        return " or ".join(moves) + self.site.value


@dataclass(frozen=True)
class Rounding:
    """How far a formula's amounts can be from what they were before rounding."""

    errors: tuple[Error, ...]
    guessed_step: Fraction = Fraction(0)
    """The formula's step, if the errors were found by running it and so may be too small."""

    @cached_property
    def words(self) -> str:
        return f"each amount may be rounded {', and '.join(map(str, self.errors))}"

    @cached_property
    def width(self) -> Fraction:
        """Of one amount's bounds where ten users each play ten artists: a measure to compare by."""
        bounds = self.around(0, 0, Sites.of(Problem.of([[1] * 10] * 10)))
        return Fraction(bounds.less + bounds.more)

    def widened(self, *sites: Site) -> Rounding:
        """Far more than a guess is likely to be wrong by, with one more step at these sites."""
        more = (Error(site, self.guessed_step, self.guessed_step) for site in sites)
        return combined([*self.errors * 4, *more])

    def around(self, amount: Value, artist: Value, sites: Sites) -> Rounded:
        less = more = 0
        for error in self.errors:
            count = sites.count(error.site, artist)
            less, more = less + count * error.up, more + count * error.down
        return Rounded(amount, less, more)


def _on_the_values(operation: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *operands: operation(*map(as_paid, operands))


class Rounded:
    """A value as paid. Before rounding it was up to `less` smaller, or up to `more` larger.

    The bounds are exact for sums and multiples, and of the first order for a product or a quotient
    of two amounts. Comparisons, and all else, see the value as paid.
    """

    __slots__ = ("less", "more", "value")
    __array_ufunc__ = None  # So that an array leaves `array + rounded` to this class.

    def __init__(self, value: Value, less: Value = 0, more: Value = 0) -> None:
        self.value, self.less, self.more = value, less, more

    @staticmethod
    def of(x: Value) -> Rounded:
        return x if isinstance(x, Rounded) else Rounded(x)

    def __add__(self, other: Value) -> Rounded:
        if isinstance(other, Rounded):
            return Rounded(self.value + other.value, self.less + other.less, self.more + other.more)
        return Rounded(self.value + other, self.less, self.more)

    __radd__ = __add__

    def __neg__(self) -> Rounded:
        return Rounded(-self.value, self.more, self.less)

    def __sub__(self, other: Value) -> Rounded:
        return self + -Rounded.of(other)

    def __rsub__(self, other: Value) -> Rounded:
        return -self + Rounded.of(other)

    def __mul__(self, other: Value) -> Rounded:
        if isinstance(other, Rounded):
            return Rounded.of(self * other.value + (other - other.value) * self.value)
        up, down = other * (other > 0), -1 * other * (other < 0)
        less, more = self.less * up + self.more * down, self.more * up + self.less * down
        return Rounded(self.value * other, less, more)

    __rmul__ = __mul__

    def __truediv__(self, other: Value) -> Rounded:
        divisor = as_paid(other)
        quotient = self.value / divisor
        errors = (self - other * quotient) * (Fraction(1) / divisor)
        return Rounded(quotient, errors.less, errors.more)

    def __rtruediv__(self, other: Value) -> Rounded:
        return Rounded(other) / self

    def __pow__(self, exponent: Value) -> Rounded:
        power = as_paid(exponent)
        slope = power * self.value ** (power - 1) if power >= 1 or self.value else 0
        return Rounded.of((self - self.value) * slope + self.value**power)

    def __abs__(self) -> Rounded:
        return Rounded.of(self * (1 - 2 * (self.value < 0)))

    __lt__, __le__ = _on_the_values(operator.lt), _on_the_values(operator.le)
    __gt__, __ge__ = _on_the_values(operator.gt), _on_the_values(operator.ge)
    __eq__, __ne__ = _on_the_values(operator.eq), _on_the_values(operator.ne)
    __floordiv__, __mod__ = _on_the_values(operator.floordiv), _on_the_values(operator.mod)
    __rfloordiv__ = _on_the_values(lambda b, a: a // b)
    __rmod__, __rpow__ = _on_the_values(lambda b, a: a % b), _on_the_values(lambda b, a: a**b)
    __bool__, __int__, __float__ = _on_the_values(bool), _on_the_values(int), _on_the_values(float)
    __round__, __hash__ = _on_the_values(round), _on_the_values(hash)
    __format__, __str__ = _on_the_values(format), _on_the_values(str)
    __repr__ = __str__


def as_paid(x: Value) -> Value:
    return x.value if isinstance(x, Rounded) else x


class RoundedAmounts(Sequence[Any]):
    """Each artist's amount, worked out only for the artists that are asked for."""

    def __init__(self, amounts: Sequence[Value], rounding: Rounding, sites: Sites) -> None:
        self._amounts, self._rounding, self._sites = amounts, rounding, sites

    def __len__(self) -> int:
        return len(self._amounts)

    def __getitem__(self, artist: Any) -> Any:
        return self._rounding.around(self._amounts[artist], artist, self._sites)


def combined(errors: Iterable[Error]) -> Rounding:
    """The errors added up, site by site."""
    down, up = dict.fromkeys(Site, Fraction(0)), dict.fromkeys(Site, Fraction(0))
    for error in errors:
        down[error.site] += error.down
        up[error.site] += error.up
    return Rounding(tuple(Error(s, down[s], up[s]) for s in Site if down[s] or up[s]))
