"""The number systems in which a term is evaluated on arrays: floats, whole floats, fractions."""

import math
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from verifier.audit.plays import Ints
from verifier.formula import terms
from verifier.formula.evaluate import POINTWISE, Evaluator
from verifier.formula.terms import Term

Values = NDArray[Any]


class NotExact(Exception):
    """Why there is no exact value. The message completes 'floats were used, because'."""


class Rounded:
    """float64, as the real function computes."""

    rounds = True

    def lift(self, whole: Ints) -> Values:
        return whole.astype(np.float64)

    def constant(self, term: Term) -> Values:
        return np.atleast_1d(Evaluator({})(term))

    def apply(self, term: Term, args: Sequence[Values]) -> Values:
        result: Values = args[0] ** term.data if term.op == "power" else POINTWISE[term.op](*args)
        return result

    def sums(self, group: Ints, values: Values, size: int) -> Values:
        """The total of each of so many groups."""
        return np.bincount(group, values, size)

    def row_sums(self, grid: Values) -> Values:
        result: Values = grid.sum(axis=1)
        return result

    def expect(self, operations: int) -> None:
        """Give up now if so many operations are too many."""


class Whole(Rounded):
    """For terms made of whole numbers alone. Floats hold those exactly, up to 2^53."""

    rounds = False

    def constant(self, term: Term) -> Values:
        return _held(super().constant(term))

    def apply(self, term: Term, args: Sequence[Values]) -> Values:
        if term.op == "add":  # A partial sum can be too large though the total is not.
            _held(super().apply(term, [abs(x) for x in args]))
        return _held(super().apply(term, args))

    def sums(self, group: Ints, values: Values, size: int) -> Values:
        _held(np.atleast_1d(abs(values).sum()))
        return super().sums(group, values, size)

    def row_sums(self, grid: Values) -> Values:
        _held(abs(grid).sum(axis=1))
        return super().row_sums(grid)


def _held(values: Values) -> Values:
    # Half of what floats hold, so that the sparse evaluator can add two such values.
    if values.dtype != bool and values.size and not abs(values).max() < 2**51:
        raise NotExact("its whole numbers are too long for floats")
    return values


def is_whole(term: Term) -> bool:
    return all(part.whole or part.is_condition for part in terms.walk(term))


_EFFORT = 4_000_000
"""For one problem, in operations on short fractions. Longer ones count for more."""
_TOO_LONG = "exact fractions would take too long on data of this size"
_ON_OBJECTS = ("add", "mul", "min", "max", "ite", "le", "lt", "eq", "not", "and", "or")


class Fractions(Rounded):
    """Python's integers and fractions, within a budget that does not depend on the clock."""

    rounds = False

    def __init__(self) -> None:
        self._left = float(_EFFORT)

    def lift(self, whole: Ints) -> Values:
        return whole.astype(np.int64).astype(object)

    def constant(self, term: Term) -> Values:
        if term.is_condition:
            return np.array([term.data])
        return np.array([int(term.data) if term.whole else term.data], object)

    def apply(self, term: Term, args: Sequence[Values]) -> Values:
        size = np.broadcast(*args).size
        bits = sorted(map(_typical_bits, args))
        if term.op == "power":
            bits = [bits[0] * term.data] * 2
        elif term.op == "pow":
            bits = [bits[-1] * min(abs(args[1]).max(initial=1), 10**9)] * 2
        self._spend(size * (len(args) - 0.5 + _cost(bits[-1], bits[-2:][0])))
        if term.op in _ON_OBJECTS or term.op == "power":
            return super().apply(term, args)
        known: dict[tuple[Any, ...], Any] = {}

        def once(*numbers: Any) -> Any:
            if numbers not in known:
                known[numbers] = _exactly(term, numbers)
            return known[numbers]

        result: Values = np.frompyfunc(_divide if term.op == "div" else once, len(args), 1)(*args)
        return result

    def sums(self, group: Ints, values: Values, size: int) -> Values:
        ordered = values[np.argsort(group, kind="stable")].tolist()
        ends = [0, *np.bincount(group, minlength=size).cumsum().tolist()]
        return np.array([self.total(ordered[a:b]) for a, b in pairwise(ends)], object)

    def row_sums(self, grid: Values) -> Values:
        return np.array([self.total(row) for row in grid.tolist()], object)

    def total(self, values: Sequence[Any]) -> Any:
        """Over one common denominator, which spares a long gcd at each addition."""
        if len(values) == 1:
            return values[0]
        numerators: dict[int, int] = defaultdict(int)
        for value in values:
            numerators[value.denominator] += value.numerator
        common = 1
        for denominator in numerators:
            common = math.lcm(common, denominator)
            self._spend(1 + _cost(common.bit_length(), denominator.bit_length()))
        return _divide(sum(n * (common // d) for d, n in numerators.items()), common)

    def expect(self, operations: int) -> None:
        if operations > self._left:
            raise NotExact(_TOO_LONG)

    def _spend(self, operations: float) -> None:
        self._left -= operations
        self.expect(0)


def _cost(longer: float, shorter: float) -> float:
    return longer * (shorter + 100) / 500_000


def _typical_bits(values: Values) -> float:
    if values.dtype == bool or not values.size:
        return 0
    sample = values.ravel()[:: values.size // 200 + 1].tolist()
    return float(np.mean([max(abs(x.numerator), x.denominator).bit_length() for x in sample]))


def _divide(a: Any, b: Any) -> Any:
    return 0 if not (a and b) else a if b == 1 else Fraction(a, b)


def _exactly(term: Term, numbers: Sequence[Any]) -> Any:
    value = terms.rebuild(term, map(terms.const, numbers))
    if value.op != "const":
        raise NotExact("the formula has irrational values")
    return int(value.data) if value.whole else value.data
