"""A parameter's range: the values at which it is searched, and its pieces for a proof."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from numbers import Real
from typing import Any

from verifier.model.errors import VerifyError
from verifier.model.numbers import decimal, read_float
from verifier.model.request import Range
from verifier.terms import terms
from verifier.terms.terms import Term, const, le, lt

Values = dict[str, Fraction]
"""One value for each parameter that has a range."""
_FAR = 10**4
_MOST_POINTS = 12


@dataclass(frozen=True)
class Piece:
    """An interval. None is no end."""

    low: Fraction | None
    high: Fraction | None
    has_low: bool = True
    has_high: bool = True

    def condition(self, x: Term) -> Term:
        ends = []
        if self.low is not None:
            ends.append((le if self.has_low else lt)(const(self.low), x))
        if self.high is not None:
            ends.append((le if self.has_high else lt)(x, const(self.high)))
        return terms.both(*ends)

    @property
    def is_a_point(self) -> bool:
        return self.low is not None and self.low == self.high

    def words(self, name: str) -> str:
        if self.low is not None and self.is_a_point:
            return f"{name} = {decimal(self.low)}"
        if self.high is None:
            if self.low is None:
                return name
            return f"{name} {'≥' if self.has_low else '>'} {decimal(self.low)}"
        below = "" if self.low is None else f"{decimal(self.low)} {'≤' if self.has_low else '<'} "
        return f"{below}{name} {'≤' if self.has_high else '<'} {decimal(self.high)}"


@dataclass(frozen=True)
class Parameter:
    """One parameter that has a range."""

    name: str
    range: Range
    whole: bool
    default: Fraction | None

    @staticmethod
    def of(name: str, given: Range, kind: type, default: Any) -> "Parameter":
        low, high = given.low, given.high
        if kind is int:
            low = None if low is None else Fraction(math.ceil(low))
            high = None if high is None else Fraction(math.floor(high))
            if low is not None and high is not None and low > high:
                raise VerifyError(f"`{name}` is whole, and no whole number lies in {given}.")
        usable = isinstance(default, Real) and math.isfinite(default)
        value = read_float(float(default)) if usable else None
        return Parameter(name, Range(low, high), kind is int, value)

    @property
    def unknown(self) -> Term:
        return terms.parameter(self.name, whole=self.whole)

    @property
    def everything(self) -> Piece:
        return Piece(self.range.low, self.range.high)

    @property
    def words(self) -> str:
        return f"every {'whole' if self.whole else 'real'} {self.everything.words(self.name)}"

    def inside(self, piece: Piece) -> Fraction:
        """A value in the piece, away from its ends if there is room."""
        low, high = piece.low, piece.high
        if low is None:
            return Fraction(2) if high is None else high - 1
        if high is None:
            return low + 1
        return Fraction((low + high) // 2) if self.whole else (low + high) / 2

    def points(self, constants: Iterable[Fraction]) -> list[Fraction]:
        """The plainest first. `constants` are the numbers at which the formula may change."""
        low, high = self.range.low, self.range.high
        near = [x + step for x in constants for step in (0, 1, -1)]
        far = [
            (low or 0) + _FAR if high is None else None,
            (high or 0) - 3 if low is None else None,
        ]
        close = [None if low is None else low + (2 if self.whole else Fraction(1, 10))]
        wanted = [low, high, self.default, self.inside(self.everything), 0, *near, *far, *close]
        values = (Fraction(x) for x in wanted if x is not None)
        fitting = (x for x in values if x in self.range and (x.denominator == 1 or not self.whole))
        return list(dict.fromkeys(fitting))

    def pieces(self, cuts: Iterable[Fraction]) -> list[Piece]:
        """The range as its ends, these points, and what lies between them, in order."""
        low, high = self.range.low, self.range.high
        points = sorted({x for x in (low, high, *cuts) if x is not None})
        edges = [*([None] if low is None else []), *points, *([None] if high is None else [])]
        found = []
        for start, end in pairwise([*edges, edges[-1]]):
            if start is not None:
                found.append(Piece(start, start))
            if (start != end or not points) and (between := self._between(start, end)):
                found.append(between)
        return list(dict.fromkeys(found))

    def _between(self, start: Fraction | None, end: Fraction | None) -> Piece | None:
        if not self.whole:
            return Piece(start, end, has_low=False, has_high=False)
        if start is not None and end is not None and end - start < 2:
            return None
        return Piece(None if start is None else start + 1, None if end is None else end - 1)


def points(parameters: Sequence[Parameter], constants: Sequence[Fraction]) -> list[Values]:
    """Each parameter's values in step with the others', and then each on its own."""
    own = {p.name: p.points(constants) for p in parameters}
    usual = {p.name: p.default if p.default in own[p.name] else own[p.name][0] for p in parameters}
    found: list[Values] = []
    for k in range(max(map(len, own.values()))):
        together = {name: values[min(k, len(values) - 1)] for name, values in own.items()}
        alone = [usual | {name: value} for name, value in together.items()]
        found += [values for values in _distinct([together, *alone]) if values not in found]
    return found[: _MOST_POINTS * min(len(parameters), 2)]


def _distinct(points: Sequence[Any]) -> list[Values]:
    return [values for k, values in enumerate(points) if values not in points[:k]]
