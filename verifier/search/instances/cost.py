"""What one call of a formula costs, judged by the lines that it runs rather than by the clock."""

import gc
import math
import sys
import time
import tracemalloc
from contextlib import suppress
from functools import cached_property
from types import FrameType
from typing import Any

import numpy as np

from verifier.formula.loaded import Floats, Formula, Undefined
from verifier.model.budget import MS, SECOND
from verifier.workers.watchdog import TooSlow

_OWN_LINE, _LIBRARY_LINE = 0.8, 0.15
_CROWD = 600


class Cost:
    MOST = 250 * MS
    """A larger problem is not worth a call."""

    def __init__(self, formula: Formula) -> None:
        self._formula = formula
        t = np.array([[1.0, 2, 0], [3, 0, 4]])
        self._fixed = self._lines(t)
        self._per_cell = max(self._lines(np.tile(t, (2, 2))) - self._fixed, 0) / (3 * t.size)
        # A few more lines are another branch. Many more are a loop over the streams.
        more = self._lines(t * 20) - self._fixed
        self._per_stream = more / (19 * t.sum()) if more > 50 else 0
        # Rounded, so that a new release of a library rarely moves a budget.
        self._fixed = 2 ** round(math.log2(self._fixed))
        self.seconds = min(self._seconds(t) for _ in range(3))
        """What a call takes, however small its problem."""
        # A call that waits, or works inside a compiled library, is far slower than its lines.
        if self.seconds * SECOND > 2 * MS + 8 * self._fixed:
            self._fixed = 4 ** round(math.log(self.seconds * SECOND, 4))

    def of(self, cells: int, total: int) -> int:
        return int(self._fixed + (0.1 + self._per_cell) * cells + self._per_stream * total)

    @cached_property
    def largest_crowd(self) -> int:
        """How many users, or artists, a problem may have: fewer if memory grows as their square."""
        tracemalloc.start()
        try:
            self._call(np.ones((1, _CROWD)))
            self._call(np.ones((_CROWD, 1)))
            return 2100 if tracemalloc.get_traced_memory()[1] > _CROWD**2 else 25_000
        finally:
            tracemalloc.stop()

    def _call(self, t: Floats) -> None:
        with suppress(Undefined, TooSlow):
            if self._formula.admits(t, range(t.shape[1])):
                self._formula.scores(t, range(t.shape[1]))

    def _seconds(self, t: Floats) -> float:
        started = time.monotonic()
        self._call(t)
        return time.monotonic() - started

    def _lines(self, t: Floats) -> float:
        units, own = 10.0, self._formula.index.file

        def count(frame: FrameType, *_: object) -> Any:
            nonlocal units
            units += _OWN_LINE if frame.f_code.co_filename == own else _LIBRARY_LINE
            return count if units < self.MOST else None

        earlier, collecting = sys.gettrace(), gc.isenabled()
        gc.disable()  # A collection would run lines of its own.
        sys.settrace(count)
        try:
            self._call(t)
        finally:
            sys.settrace(earlier)
            if collecting:
                gc.enable()
        return units
