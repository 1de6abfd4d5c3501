"""Problems built to sit on a formula's landmarks, where random ones almost never fall."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from random import Random

from verifier.model.budget import Budget, meter
from verifier.model.problem import Problem, Shape
from verifier.model.witness import Draw
from verifier.search.instances.draws import AtRandom, Hinted
from verifier.search.instances.tester import Tester, Violation

Rows = list[list[int]]
_USUAL = (3, 5, 10, 30, 100, 1000, 10_000, 10**6)
_SMALL_CROWD = 40


def try_problem(
    tester: Tester,
    rows: Rows,
    rng: Random,
    counts: Sequence[int],
    times: int,
    *,
    vary: bool = True,
    hints: Sequence[Draw] = (),
) -> Violation | None:
    """A few instances on these streams, made into a problem within the limits.

    Every other instance follows the `hints`.
    """
    limits = tester.limits
    rows = [row[: limits.max_users] for row in rows[: limits.max_artists]]
    cells = len(rows) * len(rows[0])
    meter.charge(25 + cells // 2)
    if limits.step > 1:
        rows = [[-(-x // limits.step) * limits.step for x in row] for row in rows]
    # Homogeneity and the like speak only of rows in proportion, which chance rarely gives.
    if vary and len(rows) > 1 and rng.random() < 0.15:
        source, copy = rng.sample(range(len(rows)), 2)
        factor = rng.choice((0, 1, 2, 3, rng.choice(counts)))
        rows[copy] = [factor * x for x in rows[source]]
    for j, column in enumerate(zip(*rows, strict=True)):
        if not any(column):
            rows[0][j] = limits.step
    t = Problem.of(rows)
    enough = tester.cases + times  # A draw that misses the premise, or repeats, is cheap to redo.
    for turn in range(times * (3 if cells <= 100 else 1)):
        if hints and turn % 2 == 0:
            draws: AtRandom = Hinted(hints, rng, counts, limits.step, t)
        else:
            draws = AtRandom(rng, counts, limits.step, t)
        if finding := tester.attempt(t, draws):
            return finding
        if tester.cases >= enough:
            break
    return None


def _showing(x: int) -> list[Rows]:
    """As a count, and as the total of a user, of an artist and of the platform."""
    counts = [[[0, 1], [x, 0]], [[1], [x]], [[1, x]]]
    return [*counts, [[1, 1], [x - 1, 0]], [[1, x - 1], [x, x]], [[1], [x - 1]]]


def _padded(x: int, size: int) -> Iterator[Rows]:
    """The same, with idle artists or with light users up to this number."""
    for rows in _showing(x)[:3]:
        yield [[0] * len(rows[0])] * (size - len(rows)) + rows
        yield [[int(i == 0)] * (size - len(row)) + row for i, row in enumerate(rows)]


def _crowds_showing(size: int) -> list[Rows]:
    """The plainest crowds of so many users, and of so many artists."""
    ones, zeros = [1] * (size - 1), [0] * (size - 1)
    users = [
        [[*ones, 2]],
        [[*zeros, 2], [*ones, 0]],
        [[*ones, 1], [2] * size],
        [[*zeros, 0], [*ones, 1]],
        [[*zeros, 1], [*ones, 1]],
    ]
    artists = [[[1]] * size, [*[[0]] * (size - 1), [1]], [*[[1, 0]] * (size - 1), [0, 2]]]
    return users + artists


class LandmarkSearch:
    """Searches that each put one or two landmarks into an otherwise plain problem."""

    def __init__(self, tester: Tester, landmarks: Mapping[int, float]) -> None:
        self._tester, self._landmarks, self._rng = tester, landmarks, Random(0)
        self.counts = [*(c + d for c in landmarks for d in (0, 1)), *_USUAL]
        """Counts worth drawing."""
        self._sweep: Iterator[Rows] | None = None

    def sweep(self, budget: Budget) -> Violation | None:
        """Each landmark in turn, in the smallest problems that can show its effect."""
        self._sweep = self._sweep or (
            rows for c in self._landmarks for x in (c + 1, c, c - 1) for rows in _showing(x)
        )
        while budget.left and (rows := next(self._sweep, None)):
            if finding := try_problem(self._tester, rows, self._rng, self.counts, 6, vary=False):
                return finding
        return None

    def counts_near(self, budget: Budget, shape: Shape | None = None) -> Violation | None:
        """Small shapes, with a count or a total at a landmark."""
        choice = self._rng.choice
        while budget.left:
            small = choice((1, 2, 2, 2, 3, 3, 4)), choice((1, 2, 2, 2, 3, 3, 4, 5))
            if finding := self._at(*(shape or small)):
                return finding
        return None

    def _at(self, n: int, m: int) -> Violation | None:
        rng = self._rng
        top = rng.choice((1, 1, 2, 3, 3, 9, self._landmark()))
        rows = [[rng.randint(0, top) for _ in range(m)] for _ in range(n)]
        if rng.random() < 0.25:  # Each user plays one artist.
            favourites = rng.choices(range(n), k=m)
            rows = [
                [max(x, 1) * (i == k) for x, k in zip(row, favourites, strict=True)]
                for i, row in enumerate(rows)
            ]
        for _ in range(rng.choice((0, 1, 1, 1, 2, 2, 3))):
            self._plant(rows)
        if m > 1 and rng.random() < 0.25:
            row, (j, k) = rng.choice(rows), rng.sample(range(m), 2)
            row[j] = row[k]
        return try_problem(self._tester, rows, rng, self.counts, 4)

    def middling(self, budget: Budget) -> Violation | None:
        """Shapes up to a dozen or so, often with a side at a landmark, and counts near another."""
        rng = self._rng
        sizes = [c for c in self._landmarks if 3 < c <= _SMALL_CROWD]
        marked = [c + d for c in sizes[:4] for d in (-1, 0, 0, 1)]
        pairs = [(size, c) for size in sizes[:3] for c in list(self._landmarks)[:5] if c != size]
        padded = (rows for d in (0, 1) for size, c in pairs for rows in _padded(c + d, size + d))

        def side() -> int:
            sides = rng.choice((range(1, 4), range(1, 15), marked or range(4, 15)))
            return rng.choice(sides)

        finding = None
        while budget.left:
            if rows := next(padded, None):
                finding = try_problem(self._tester, rows, rng, self.counts, 4, vary=False)
            if finding := finding or self._at(side(), side()):
                return finding
        return None

    def crowds(self, budget: Budget, largest: int | None = None) -> Violation | None:
        """A few types of user, or of artist, repeated until their number is at a landmark."""
        rng = self._rng
        sizes = [size for size in self._landmarks if size <= (largest or size)]
        if max(sizes, default=0) > 2100:
            room = min(values.cost.largest_crowd for values in self._tester.formulas)
            sizes = [size for size in sizes if size <= room]
        plain = {
            x: chain.from_iterable(map(_crowds_showing, (x + 1, x, x - 1, x + 2))) for x in sizes
        }
        spent = {size: 15 * size for size in (*sizes, 6)}
        claims = {size: self._landmarks.get(size, 1) ** 2 * size**0.3 for size in spent}
        while budget.left:
            size = min(spent, key=lambda size: spent[size] / claims[size])
            before = budget.spent
            rows = next(plain[size], None) if size in plain and rng.random() < 0.6 else None
            vary = rows is None
            rows = rows or self._crowd(size + rng.choice((-1, 0, 0, 1, 1, 2, size)))
            finding = try_problem(self._tester, rows, rng, self.counts, 6, vary=vary)
            spent[size] += budget.spent - before
            if finding:
                return finding
        return None

    def plainest(self, size: int, budget: Budget) -> Iterator[Violation]:
        """Violations among the plainest crowds of this size, with few new streams."""
        for rows in _crowds_showing(size):
            if budget.left and (
                finding := try_problem(self._tester, rows, self._rng, (2,), 25, vary=False)
            ):
                yield finding

    def _landmark(self) -> int:
        rng = self._rng
        if not self._landmarks or rng.random() < 0.15:
            return rng.choice(_USUAL)
        return rng.choices(list(self._landmarks), list(self._landmarks.values()))[0]

    def _plant(self, rows: Rows) -> None:
        """Set one cell, or the total of a column, of a row or of everything, near a landmark."""
        rng = self._rng
        i, j = rng.randrange(len(rows)), rng.randrange(len(rows[0]))
        target = self._landmark() + rng.choice((-1, 0, 0, 1, 1, 2))
        column = sum(row[j] for row in rows)
        now = rng.choice((rows[i][j], column, column, sum(rows[i]), sum(map(sum, rows))))
        rows[i][j] = max(rows[i][j] + target - now, 0)

    def _crowd(self, size: int) -> Rows:
        rng = self._rng
        of_artists = rng.random() < 0.25
        width = rng.choice((1, 2, 2, 2, 3, 3))
        each = -(-self._landmark() // size)  # With this many each, a total reaches a landmark.
        palette = rng.choice(
            ((0, 1, 2), (0, 1, 2, 3, 9), (0, 1, each - 1, each), (0, 1, self._landmark()))
        )

        def kind() -> list[int]:
            counts = rng.choices(palette, k=width)
            return counts if any(counts) else kind()

        few = min(rng.choice((0, 0, 1, 2, size // 2, rng.randrange(size))), size - 1)
        if size <= _SMALL_CROWD and rng.random() < 0.3:
            lines = [kind() for _ in range(size)]
        else:
            lines = [kind()] * (size - few) + [kind()] * few
            if rng.random() < 0.5:
                lines[rng.choice((0, -1))] = kind()
        rows = [list(x) for x in (lines if of_artists else zip(*lines, strict=True))]
        if rng.random() < 0.2:
            self._plant(rows)
        return rows
