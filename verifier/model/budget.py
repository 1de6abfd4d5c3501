"""Budgets counted in work, not in seconds, so that a verdict does not depend on the machine's load.

One unit is about a microsecond. The clock is only a backstop, for work that the count misjudges.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

MS = 1000
SECOND = 1000 * MS
T = TypeVar("T")


class OutOfWork(BaseException):
    """Ends the innermost `Budget.run`. Not an `Exception`, which code often catches."""


@dataclass(frozen=True)
class Exhausted:
    """The budget ran out before the work was done."""


class Budget:
    """Either ask whether any is `left`, or `run` work that `meter.spend` may cut short."""

    def __init__(self, units: int) -> None:
        self._start, self._units = meter.spent, units
        self._cpu, self._wall = meter.cpu, meter.wall

    @property
    def spent(self) -> int:
        return meter.spent - self._start

    @property
    def left(self) -> bool:
        if self.spent >= self._units:
            return False
        seconds = 0.5 + 2.5 * self._units / SECOND
        wall = meter.wall - self._wall
        if wall < seconds:
            return True
        return max(meter.cpu - self._cpu, wall / 10) < seconds

    def run(self, work: Callable[[], T]) -> T | Exhausted:
        meter.blocks.append(self)
        try:
            return work()
        except OutOfWork:
            return Exhausted()
        finally:
            meter.blocks.pop()

    def set_aside(self) -> int:
        """Take its work so far off every other budget's account, and return that work."""
        spent = self.spent
        meter.turn_back(self._start, self._cpu, self._wall)
        return spent


class Meter:
    """The work done in this process, and its clocks, without what was set aside."""

    def __init__(self) -> None:
        self.spent, self._cpu_aside, self._wall_aside = 0, 0.0, 0.0
        self.blocks: list[Budget] = []
        self._pulse: Callable[[], None] = lambda: None

    @property
    def cpu(self) -> float:
        return time.process_time() - self._cpu_aside

    @property
    def wall(self) -> float:
        return time.monotonic() - self._wall_aside

    def turn_back(self, spent: int, cpu: float, wall: float) -> None:
        self.spent = spent
        self._cpu_aside, self._wall_aside = time.process_time() - cpu, time.monotonic() - wall

    def watch(self, pulse: Callable[[], None]) -> None:
        """Have `pulse` called often while work goes on."""
        self._pulse = pulse

    def charge(self, units: int) -> None:
        self.spent += units
        self._pulse()

    def spend(self, units: int) -> None:
        """Charge, at a point where the work can safely be abandoned."""
        self.charge(units)
        if self.blocks and not self.blocks[-1].left:
            raise OutOfWork


meter = Meter()
