"""Where a money formula rounds, found by running it, for code that has no term to read.

Paid in a thousand times finer units, a formula gives nearly its amounts before rounding. The
allowance is the narrowest of the usual ways of rounding that explains the differences. It only
sets the scope of a verdict, which states it, so a poor fit cannot make a verdict false.
"""

import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import product

import numpy as np

from verifier.axioms.rounded import Error, Rounding, Site, Sites, combined
from verifier.formula.loaded import Floats, Formula, Undefined
from verifier.model.problem import Problem
from verifier.workers.watchdog import TooSlow

_RICHER, _FINER = 101, 1000
"""A larger fee leaves the rounding as it is, and moves amounts away from any minimum payout."""
_DIVISIBLE = 720_000
_HALF = Fraction(1, 2)
_WAYS: tuple[tuple[Fraction | int, Fraction | int], ...] = ((1, 0), (0, 1), (_HALF, _HALF))
"""Down, up, and to the nearest."""
_REMAINDERS = (
    (Site.AMOUNT, Site.REST),
    (Site.LISTENER, Site.LISTENERS_REST),
    (Site.LISTENER, Site.CELL),
)
"""Where amounts are rounded, and from where one artist can collect what is left."""
_RANDOM = (
    *((2, 1, 200),) * 20,
    *((2, 1, 9), (2, 2, 40), (3, 1, 1500), (3, 2, 1500), (3, 4, 200), (4, 1, 60), (5, 3, 60)) * 3,
    *((7, 1, 60), (7, 9, 60), (12, 12, 20), (30, 1, 60), (30, 3, 20)) * 2,
)
"""Artists, users, and the largest count."""
_EVEN = ((2, 1), (3, 1), (7, 1), (3, 40), (7, 40), (23, 1), (31, 1), (23, 12), (31, 5))


@dataclass(frozen=True)
class _Sample:
    sites: Sites
    moved: list[float]
    """Each amount as paid, less the amount before rounding."""

    def fits(self, rounding: Rounding) -> bool:
        for artist, moved in enumerate(self.moved):
            bounds = rounding.around(0, artist, self.sites)
            slack = 2 * (bounds.less + bounds.more) / _FINER + rounding.errors[0].width / _FINER
            if not -bounds.more - slack <= moved <= bounds.less + slack:
                return False
        return True

    def width(self, rounding: Rounding) -> Fraction:
        artists = range(self.sites.artists)
        return sum(
            (e.width * sum(self.sites.count(e.site, i) for i in artists) for e in rounding.errors),
            Fraction(0),
        )


class MeasuredRounding:
    """`largest` is the coarsest step that counts as rounding."""

    def __init__(self, formula: Formula, largest: Fraction) -> None:
        self._formula, self._largest = formula, largest
        self._too_slow = math.inf
        self._rich = formula.at_fee(Fraction(formula.payout.fee) * _RICHER)
        self._fine = formula.at_fee(Fraction(formula.payout.fee) * _RICHER * _FINER)

    def contradicts(self, rounding: Rounding) -> bool:
        """Whether the formula is seen to round further than this."""
        if self._fine is None or self._has_fixed_amounts:
            return False
        return not all(sample.fits(rounding) for sample in self._samples)

    def narrowest(self) -> Rounding | None:
        """None if the formula is not seen to round."""
        if self._step is None:
            return None
        samples = self._even_samples() if self._fine is None else self._samples
        ways = self._candidates(self._step)
        by_width = sorted(ways, key=lambda way: sum(sample.width(way) for sample in samples))
        fitting = (way for way in by_width if samples and all(s.fits(way) for s in samples))
        site = Site.LISTENER if _grows_with_the_users(samples, self._step) else Site.AMOUNT
        return next(fitting, combined([Error(site, self._step, self._step)]))

    def _candidates(self, step: Fraction) -> list[Rounding]:
        if self._fine is None:  # Equal artists show too little to tell the direction.
            return [*_alone(step, step), *_with_a_remainder(step, step)]
        if np.gcd.reduce((self._paid / float(step)).round().astype(np.int64)) > 1:
            return []  # It rounds to a coarser step, which would pass for several roundings.
        found = _alone(step, step)  # Spare units are handed out one by one.
        # Several pots are rounded one by one, and their sizes are too, in either direction.
        for pots, way in product((1,) if self._has_fixed_amounts else (1, 2, 4), _WAYS):
            down, up = (step * max(pots * size, 1 if pots > 1 else 0) for size in way)
            found += [*_alone(down, up), *_with_a_remainder(down, up)]
        return found

    @cached_property
    def _paid(self) -> Floats:
        found = (self._amounts(self._formula, t) for t in _problems())
        return np.concatenate([[], *(amounts for amounts in found if amounts is not None)])

    @cached_property
    def _step(self) -> Fraction | None:
        """The coarsest of the unit and the powers of ten that divides every amount."""
        if not self._paid.size:
            return self._largest if self._formula.payout.unit else None
        power = Fraction(10) ** math.floor(math.log10(self._largest))
        unit = [self._largest] if self._formula.payout.unit else []
        for step in (*unit, power, power / 10, power / 100):
            units = self._paid / float(step)
            if np.abs(units - units.round()).max() < 1e-6:
                return step
        return None

    @cached_property
    def _samples(self) -> list[_Sample]:
        samples = []
        for t in _problems():
            paid, fine = self._amounts(self._rich, t), self._amounts(self._fine, t)
            if paid is not None and fine is not None:
                samples.append(_sample(t, paid - fine / _FINER))
        return samples

    def _even_samples(self) -> list[_Sample]:
        """Where the fee is out of our hands: equal artists would have had equal amounts."""
        samples = []
        for t in map(np.ones, _EVEN):
            if (paid := self._amounts(self._formula, t)) is not None:
                samples.append(
                    _sample(t, paid - float(self._formula.payout.pool(t.shape[1])) / len(t))
                )
        return samples

    @cached_property
    def _has_fixed_amounts(self) -> bool:
        """Whether twice the fee fails to double the amounts where nothing needs rounding.

        Such a bonus or charge of a few units would pass for several roundings.
        """
        step = self._step or self._largest
        once, twice = (self._formula.at_fee(step * _DIVISIBLE * k) for k in (1, 2))
        for t in (np.full((2, 2), 1.0), np.full((3, 1), 1500.0)):
            small, large = self._amounts(once, t), self._amounts(twice, t)
            if (
                small is not None
                and large is not None
                and abs(large - 2 * small).max() > 1.5 * step
            ):
                return True
        return False

    def _amounts(self, formula: Formula | None, t: Floats) -> Floats | None:
        labels = tuple(range(t.shape[1]))
        if formula is None or t.size >= self._too_slow:
            return None
        try:
            return formula.scores(t, labels) if formula.admits(t, labels) else None
        except Undefined:
            return None
        except TooSlow:
            self._too_slow = len(t)
            return None


def _sample(t: Floats, moved: Floats) -> _Sample:
    return _Sample(Sites.of(Problem.of(t.astype(int).tolist())), moved.tolist())


def _grows_with_the_users(samples: Sequence[_Sample], step: Fraction) -> bool:
    alone = [abs(x) for sample in samples if sample.sites.users == 1 for x in sample.moved]
    crowded = [abs(x) for sample in samples if sample.sites.users > 20 for x in sample.moved]
    return max(crowded, default=0) > 2 * step + 2 * max(alone, default=0)


def _problems() -> Iterator[Floats]:
    """Equal users, or equal artists, are rounded alike, so their errors pile up."""
    rng = random.Random(0)
    for artists, users, top in _RANDOM:
        sparse = 0.75 if artists == users > 9 else 0.15
        counts = [rng.randint(1, top) * (rng.random() > sparse) for _ in range(artists * users)]
        t = np.array(counts, float).reshape(artists, users)
        t[0, t.sum(axis=0) == 0] = top
        yield t
        if users == 1 and artists in (3, 7):
            yield np.tile(t, 30 if top < 100 else 8)
    yield from map(np.ones, _EVEN)


def _alone(down: Fraction, up: Fraction) -> list[Rounding]:
    return [combined([Error(site, down, up)]) for site in (Site.AMOUNT, Site.LISTENER, Site.USER)]


def _with_a_remainder(down: Fraction, up: Fraction) -> list[Rounding]:
    return [combined([Error(own, down, up), Error(rest, up, down)]) for own, rest in _REMAINDERS]
