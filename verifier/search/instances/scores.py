"""A formula's index on concrete problems, remembered and paid for."""

from fractions import Fraction
from typing import NoReturn

import numpy as np

from verifier.axioms.case import DoesNotApply
from verifier.formula.loaded import Floats, Formula, Undefined, describe
from verifier.formula.probe import never_returns, same_outcome, unrepeatable
from verifier.model.budget import meter
from verifier.model.problem import Matrix, Problem
from verifier.search.instances.cost import Cost
from verifier.tracing.core.paths import Refusal
from verifier.tracing.trace import Tracer
from verifier.workers.watchdog import TooSlow, watchdog

_SMALL_CELLS, _SMALL_TOTAL = 16, 200
_SECONDS_IF_LARGE = 1.5
_REMEMBERED_CELLS = 300_000
_EXACT_CELLS = 100_000
Key = tuple[Matrix, tuple[int, ...]]


class ScoreCache:
    """Raises `DoesNotApply` for a problem that is too slow to evaluate."""

    def __init__(self, formula: Formula, tracer: Tracer, cost: Cost) -> None:
        self.formula, self.cost, self._tracer = formula, cost, tracer
        self._outcomes: dict[Key, list[float] | Undefined | None] = {}
        self._exact: dict[Key, tuple[Fraction, ...] | Refusal | None] = {}
        self._cells = 0
        self._too_slow: list[tuple[int, int]] = []
        self.skipped: str | None = None
        """What was left out for being too slow."""
        self.skips = 0

    def _key(self, t: Problem) -> Key:
        return t.streams, t.labels if self.formula.labelled else ()

    def floats(self, t: Problem) -> list[float] | Undefined | None:
        """The real function's scores, or its fault, or None outside the domain."""
        key = self._key(t)
        try:
            return self._outcomes[key]
        except KeyError:
            pass
        outcome = self._evaluate(t)
        self._cells += len(t.streams) * len(t.labels)
        if self._cells > _REMEMBERED_CELLS:
            self._outcomes.clear()
            self._exact.clear()
            self._cells = 0
        found = outcome.tolist() if isinstance(outcome, np.ndarray) else outcome
        self._outcomes[key] = found
        return found

    def admits(self, t: Problem) -> bool:
        return not self.formula.domains or self.floats(t) is not None

    def exact(self, t: Problem) -> tuple[Fraction, ...] | None:
        """The scores as fractions, or None if they are no index. Raises `Refusal` if unknown."""
        key, cells = self._key(t), len(t.streams) * len(t.labels)
        if key not in self._exact:
            try:
                if cells > _EXACT_CELLS:
                    raise Refusal("is too slow to run exactly")
                meter.charge(150 + 60 * cells)
                scores = self._tracer.exact(t)
                self._exact[key] = scores if scores and min(scores) >= 0 < max(scores) else None
            except Refusal as refusal:
                self._exact[key] = refusal
        found = self._exact[key]
        if isinstance(found, Refusal):
            raise found
        return found

    def repeat(self, t: Problem) -> None:
        """Raise `VerifyError` unless the function gives the same answer again."""
        first, again = self.floats(t), self._evaluate(t)
        if first is not None and again is not None:
            before = np.array(first) if isinstance(first, list) else first
            if not same_outcome(before, again):
                raise unrepeatable(self.formula, np.array(t.streams, float), before, again)

    def _evaluate(self, t: Problem) -> Floats | Undefined | None:
        cells, total = len(t.streams) * len(t.labels), t.total
        small = cells <= _SMALL_CELLS and total <= _SMALL_TOTAL
        price = self.cost.of(cells, total)
        if total >= 2**53:  # Floats cannot hold these counts, so no function can be given them.
            self.skips += 1
            raise DoesNotApply
        if not small and (
            price > Cost.MOST or any(2 * cells >= c and 8 * total >= s for c, s in self._too_slow)
        ):
            self._skip(self.skipped or "problems too large for the formula to finish were left out")
        meter.charge(price)
        array = np.array(t.streams, float)
        try:
            if small:
                return self._call(array, t.labels)
            with watchdog.allowing(
                min(watchdog.seconds, _SECONDS_IF_LARGE + 4 * self.cost.seconds)
            ):
                return self._call(array, t.labels)
        except TooSlow as slow:
            if small:
                raise never_returns(self.formula, array, slow) from None
            self._too_slow.append((cells, total))
            self._skip(
                f"{self.formula.index.where(slow)} ran out of time or memory on "
                f"{describe(array)}, so problems of that size were left out"
            )

    def _skip(self, why: str) -> NoReturn:
        self.skipped, self.skips = why, self.skips + 1
        raise DoesNotApply from None

    def _call(self, t: Floats, labels: tuple[int, ...]) -> Floats | Undefined | None:
        try:
            return self.formula.scores(t, labels) if self.formula.admits(t, labels) else None
        except Undefined as fault:
            return fault.with_traceback(None)
