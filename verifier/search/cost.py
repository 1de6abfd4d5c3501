"""What one call of a formula costs, judged by the lines that it runs rather than by the clock."""

import sys
import time
import tracemalloc
from contextlib import suppress
from functools import cached_property
from types import FrameType
from typing import Any

import numpy as np

from verifier.formula.floats import Floats, Formula, Undefined
from verifier.formula.watchdog import TooSlow
from verifier.model.work import MS

_OWN_LINE, _LIBRARY_LINE = 0.8, 0.15
_CROWD = 600


class Cost:
    MOST = 250 * MS
    """A larger problem is not worth a call."""

    def __init__(self, formula: Formula) -> None:
        self._formula = formula
        t = np.array([[1.0, 2, 0], [3, 0, 4]])
        started = time.monotonic()
        self._fixed = self._lines(t)
        self.seconds = 4 * (time.monotonic() - started)
        """What a call may take, however small its problem."""
        self._per_cell = max(self._lines(np.tile(t, (2, 2))) - self._fixed, 0) / (3 * t.size)
        # A few more lines are another branch. Many more are a loop over the streams.
        more = self._lines(t * 20) - self._fixed
        self._per_stream = more / (19 * t.sum()) if more > 50 else 0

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

    def _lines(self, t: Floats) -> float:
        units, own = 10.0, self._formula.index.file

        def count(frame: FrameType, *_: object) -> Any:
            nonlocal units
            units += _OWN_LINE if frame.f_code.co_filename == own else _LIBRARY_LINE
            return count if units < self.MOST else None

        earlier = sys.gettrace()
        sys.settrace(count)
        try:
            self._call(t)
        finally:
            sys.settrace(earlier)
        return units
