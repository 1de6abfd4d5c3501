"""Making a counterexample smaller by local changes. It certifies nothing."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import permutations
from random import Random

from verifier.model.problem import Problem
from verifier.model.witness import NUMERIC, Draw, Witness
from verifier.model.work import Budget
from verifier.search.draws import AtRandom
from verifier.search.trial import Finding, Trial

_FEW_CELLS = 30
_REDRAWS = 6
Cell = tuple[int, int]


def shrink(trial: Trial, finding: Finding, budget: Budget) -> Finding:
    """Confirming is slow, so first trust floats, and confirm each step only if that fails."""
    quick = _Shrinker(trial, finding, budget, careful=False).run()
    if trial.confirm(quick):
        return quick
    return _Shrinker(trial, finding, Budget(max(budget.spent, 50_000)), careful=True).run()


def with_cells(witness: Witness, changes: dict[Cell, int]) -> Witness:
    rows = [list(row) for row in witness.streams]
    for (i, j), value in changes.items():
        rows[i][j] = value
    return Witness(tuple(map(tuple, rows)), witness.draws)


def with_draw(witness: Witness, position: int, value: int) -> Witness:
    draws = list(witness.draws)
    draws[position] = draws[position][0], value
    return Witness(witness.streams, tuple(draws))


def _keeping(witness: Witness, kind: str, kept: Sequence[int]) -> Witness:
    """The witness with only these artists or users, in this order."""
    n, m = witness.shape
    artists, users = (kept, range(m)) if kind == "artist" else (range(n), kept)
    place = {old: new for new, old in enumerate(kept)}
    numbers = [draw for draw in witness.draws if draw[0] in NUMERIC]
    # Numbers that were drawn for each artist, or for each cell, go with their owner.
    if len(numbers) == n:
        numbers = [numbers[i] for i in artists]
    elif len(numbers) == n * m:
        numbers = [numbers[i * m + j] for i in artists for j in users]
    draws: list[Draw] = []
    for name, value in witness.draws:
        if name == kind:
            draws.append((name, place.get(value, value)))
        elif name == f"{kind}s":
            draws.append((name, tuple(sorted(place[k] for k in value if k in place))))
        elif name not in NUMERIC:
            draws.append((name, value))
    streams = tuple(tuple(witness.streams[i][j] for j in users) for i in artists)
    return Witness(streams, (*draws, *numbers))


def reorderings(witness: Witness) -> Iterator[Witness]:
    """The same problem with its artists and users in other orders, which may come earlier."""
    n = len(witness.streams)
    by_row = [sorted(range(n), key=witness.streams.__getitem__)]
    for order in permutations(range(n)) if n <= 3 else (range(n), *by_row):
        yield (moved := _keeping(witness, "artist", order))
        columns = list(zip(*moved.streams, strict=True))
        yield _keeping(moved, "user", sorted(range(len(columns)), key=columns.__getitem__))


def _spans(size: int) -> Iterator[range]:
    """Runs of positions to drop, long ones first. Short ones only at the ends of a long line."""
    length = size // 2
    while length:
        starts = range(0, size, length)
        for start in starts if len(starts) <= 24 else (*starts[:4], *starts[-4:]):
            yield range(start, min(start + length, size))
        length //= 2


class _Shrinker:
    def __init__(self, trial: Trial, finding: Finding, budget: Budget, *, careful: bool) -> None:
        self._trial, self._best, self._budget, self._careful = trial, finding, budget, careful
        self._rng, self._step = Random(0), trial.limits.step

    @property
    def _now(self) -> Witness:
        return self._best.witness

    def run(self) -> Finding:
        earlier = None
        while earlier is not self._best and self._budget.left:
            earlier = self._best
            while any(self._take(smaller, redraw=True) for smaller in self._fewer()):
                pass
            self._lower_counts()
            while any(map(self._take, reorderings(self._now))):
                pass
            if earlier is self._best:
                any(self._take(other, redraw=True) for other in self._rearranged())
        return self._best

    def _take(self, witness: Witness, *, redraw: bool = False) -> bool:
        if not self._budget.left:
            return False
        if self._better(self._trial.rerun(witness)):
            return True
        n, m = witness.shape
        if (
            not redraw
            or n * m > 10 * _FEW_CELLS
            or not all(map(any, zip(*witness.streams, strict=True)))
        ):
            return False
        t, counts = Problem.of(witness.streams), self._best.counts
        return any(
            self._better(self._trial.run(t, AtRandom(self._rng, counts, self._step)))
            for _ in range(_REDRAWS)
        )

    def _better(self, finding: Finding | None) -> bool:
        if finding is None or not finding.before(self._best):
            return False
        if self._careful and not self._trial.confirm(finding):
            return False
        self._best = finding
        return True

    def _fewer(self) -> Iterator[Witness]:
        now = self._now
        rows, (n, m) = now.streams, now.shape
        for span in _spans(n):
            if not self._budget.left:
                return
            kept = [i for i in range(n) if i not in span]
            yield (fewer := _keeping(now, "artist", kept))
            for heir in range(min(len(kept), 3)):
                joined = map(sum, zip(rows[kept[heir]], *(rows[i] for i in span), strict=True))
                yield with_cells(fewer, {(heir, j): x for j, x in enumerate(joined)})
        for span in _spans(m):
            if not self._budget.left:
                return
            kept = [j for j in range(m) if j not in span]
            yield (fewer := _keeping(now, "user", kept))
            gone = [sum(row[j] for j in span) for row in rows]
            for heir in {0, len(kept) - 1}:
                gains = {(i, heir): x + fewer.streams[i][heir] for i, x in enumerate(gone)}
                yield with_cells(fewer, gains)

    def _lowest(self, value: int, build: Callable[[int], Witness]) -> None:
        """Lower one number: to 0 or 1 if it can be, else by bisection."""
        step = self._step
        low, high = 1, value // step
        if not high or any(k < high and self._take(build(k * step)) for k in (0, 1)):
            return
        if high > 2 and not self._take(build((high - 1) * step)):
            any(self._take(build(k * step)) for k in (2, 3, high // 2) if k < high - 1)
            return
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if self._take(build(middle * step)) else (middle, high)

    def _lower_counts(self) -> None:
        n, m = self._now.shape
        for cells in self._alike():
            self._lower_together(cells)
        for k, (kind, value) in enumerate(self._now.draws):
            if kind in NUMERIC and k < len(self._now.draws) and self._budget.left:
                self._lowest(value, lambda x, k=k, now=self._now: with_draw(now, k, x))  # type: ignore[misc]
        if n * m <= 10 * _FEW_CELLS:
            for j in range(m):
                for i in range(n):
                    unit = {(k, j): self._step * (k == i) for k in range(n)}
                    if sum(row[j] for row in self._now.streams) > self._step:
                        self._take(with_cells(self._now, unit))
                    self._lower_together([(i, j)])

    def _alike(self) -> list[list[Cell]]:
        """Cells that may have to fall together: those with one value, then those of one row."""
        groups: dict[tuple[int, int], list[Cell]] = {}
        for i, row in enumerate(self._now.streams):
            for j, value in enumerate(row):
                for key in ((-1, value), (i, value)):
                    groups.setdefault(key, []).append((i, j))
        return [cells for _, cells in sorted(groups.items())][:60]

    def _lower_together(self, cells: list[Cell]) -> None:
        now = self._now
        value = min(now.streams[i][j] for i, j in cells)
        if value and self._budget.left:
            self._lowest(value, lambda x: with_cells(now, dict.fromkeys(cells, x)))
            if len(cells) > _FEW_CELLS:  # Then as many of them as can be, by one more step.
                now, lower = self._now, self._now.streams[cells[0][0]][cells[0][1]] - self._step
                self._lowest(
                    len(cells) * self._step,
                    lambda x: with_cells(
                        now, dict.fromkeys(cells[: len(cells) - x // self._step], lower)
                    ),
                )

    def _rearranged(self) -> Iterator[Witness]:
        """Changes to several counts at once, for when no single one can fall."""
        now, step = self._now, self._step
        rows, (n, m) = now.streams, now.shape
        for divisor in (10, 3, 2):
            yield Witness(
                tuple(tuple(-(-x // step // divisor) * step for x in r) for r in rows), now.draws
            )
        for i, row in enumerate(rows[:_FEW_CELLS]):
            if (factor := math.gcd(*row) // step) > 1:
                yield with_cells(now, {(i, j): x // factor for j, x in enumerate(row)})
        if n * m > _FEW_CELLS:
            return
        cells = [(i, j) for i in range(n) for j in range(m)]
        for (i, j), (k, h) in permutations(cells, 2):
            x, y = rows[i][j], rows[k][h]
            if x and self._budget.left:
                for moved in dict.fromkeys((x, x - step, x // 2 // step * step, step)):
                    if moved and (i, j) < (k, h):
                        yield with_cells(now, {(i, j): x - moved, (k, h): y + moved})
                    if moved and y >= moved and (i, j) < (k, h):
                        yield with_cells(now, {(i, j): x - moved, (k, h): y - moved})
                if x > step:
                    yield with_cells(now, {(i, j): step, (k, h): y + step})
