"""Budgets counted in work, not in seconds, so that a verdict does not depend on the machine's load.

One unit is about a microsecond. The clock is only a backstop, for work that the count misjudges.
"""

import time
from collections.abc import Callable
from typing import Self

MS = 1000
SECOND = 1000 * MS


class OutOfWork(BaseException):
    """Ends the innermost `with Budget(...)` block. Not an `Exception`, which code often catches."""


class Budget:
    """Either ask whether any is `left`, or use it as a block that `meter.spend` may cut short."""

    def __init__(self, units: int) -> None:
        self._start, self._units = meter.spent, units
        self._cpu, self._wall = (
            time.process_time() - meter.cpu_aside,
            time.monotonic() - meter.wall_aside,
        )

    @property
    def spent(self) -> int:
        return meter.spent - self._start

    @property
    def left(self) -> bool:
        if self.spent >= self._units:
            return False
        seconds = 0.5 + 2.5 * self._units / SECOND
        wall = time.monotonic() - meter.wall_aside - self._wall
        if wall < seconds:
            return True
        return max(time.process_time() - meter.cpu_aside - self._cpu, wall / 10) < seconds

    def set_aside(self) -> int:
        """Take its work so far off every other budget's account, and return that work."""
        spent, meter.spent = self.spent, self._start
        meter.cpu_aside = time.process_time() - self._cpu
        meter.wall_aside = time.monotonic() - self._wall
        return spent

    def __enter__(self) -> Self:
        meter.blocks.append(self)
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> bool:
        meter.blocks.pop()
        return kind is OutOfWork


class Meter:
    def __init__(self) -> None:
        self.spent, self.cpu_aside, self.wall_aside = 0, 0.0, 0.0
        self.blocks: list[Budget] = []
        self.pulse: Callable[[], None] = lambda: None
        """Called often while work goes on."""

    def charge(self, units: int) -> None:
        self.spent += units
        self.pulse()

    def spend(self, units: int) -> None:
        """Charge, at a point where the work can safely be abandoned."""
        self.charge(units)
        if self.blocks and not self.blocks[-1].left:
            raise OutOfWork


meter = Meter()
