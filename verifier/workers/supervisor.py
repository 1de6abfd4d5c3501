"""Running tasks in workers, a few at a time, within a time limit."""

import os
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Enum, auto
from multiprocessing.connection import wait
from typing import Any, Generic, Self, TypeVar

from verifier.model.errors import VerifyError
from verifier.workers.process import Alive, Branched, Call, Finished, Idle, Worker

K = TypeVar("K")
_TICK = 0.1
_MOST_WORKERS = 8


class Cause(Enum):
    DONE = auto()
    ERROR = auto()
    DIED = auto()
    STALLED = auto()
    TIMEOUT = auto()


@dataclass(frozen=True)
class Ended:
    """The last event of every task that was not cancelled."""

    cause: Cause
    message: str = ""


@dataclass(frozen=True, eq=False)
class Task:
    """A call for a worker, and what is done in this process with what comes back."""

    call: Call
    receive: Callable[[object], None]
    """Gets each message that the call sends."""
    ended: Callable[[Ended], None]
    branched: Callable[[Any], "Task"] | None = None
    """Lets the worker `branch`. From its note, this makes the task that its copy is serving."""


def cores() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, _MOST_WORKERS)


class Supervisor(Generic[K]):
    """Leaving its `with` block, for whatever reason, leaves no process behind.

    A worker that sends nothing for `patience` seconds is killed.
    """

    def __init__(self, *, timeout: float | None, patience: float | None = None) -> None:
        self._deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        self._patience = patience or float("inf")
        self._waiting: deque[tuple[K, Call]] = deque()
        self._running: dict[K, Worker] = {}
        self._heard: dict[K, float] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for key in list(self._running):
            self._stop(key)

    def add(self, key: K, call: Call) -> None:
        self._waiting.append((key, call))

    def cancel(self, key: K) -> None:
        self._waiting = deque(task for task in self._waiting if task[0] != key)
        if key in self._running:
            self._stop(key)

    def run(self: "Supervisor[Task]", tick: Callable[[], None] = lambda: None) -> None:
        """Serve the tasks until all have ended. Their handlers may start or cancel others."""
        with self:
            for event in self.events():
                if event is None:
                    tick()
                elif isinstance(event[1], Ended):
                    event[0].ended(event[1])
                elif not isinstance(event[1], Alive):
                    event[0].receive(event[1])

    def start(self: "Supervisor[Task]", task: Task) -> None:
        self.add(task, task.call)

    def events(self) -> Iterator[tuple[K, object] | None]:
        """Each task's messages and its `Ended`, with None several times a second."""
        while self._waiting or self._running:
            if time.monotonic() >= self._deadline:
                key = next(iter(self._running)) if self._running else self._waiting[0][0]
                self.cancel(key)
                yield key, Ended(Cause.TIMEOUT)
                continue
            while self._waiting and self._busy < cores():
                self._start(*self._waiting.popleft())
            ready = wait([worker.connection for worker in self._running.values()], _TICK)
            for key, worker in list(self._running.items()):
                if self._running.get(key) is not worker:
                    continue
                if worker.connection in ready:
                    yield key, self._receive(key)
                elif time.monotonic() - self._heard[key] > self._patience:
                    self._stop(key)
                    yield key, Ended(Cause.STALLED, f"gave no answer for {self._patience:g} s")
            yield None

    @property
    def _busy(self) -> int:
        return sum(self._heard[key] < float("inf") for key in self._running)

    def _start(self, key: K, call: Call) -> None:
        may_branch = isinstance(key, Task) and key.branched is not None
        try:
            self._running[key], self._heard[key] = (
                Worker.start(call, may_branch=may_branch),
                time.monotonic(),
            )
        except OSError as error:
            raise VerifyError(f"cannot start a worker process: {error.strerror}.") from None

    def _stop(self, key: K) -> str:
        ending = self._running[key].stop()
        del self._running[key]
        return ending

    def _receive(self, key: K) -> object:
        try:
            message = self._running[key].connection.recv()
        except (EOFError, OSError):
            return Ended(Cause.DIED, f"the worker process {self._stop(key)}")
        self._heard[key] = time.monotonic()
        if isinstance(message, Branched) and isinstance(key, Task) and key.branched:
            copy: Any = key.branched(message.note)
            self._running[copy] = self._running[key].copy(message.pid)
            self._heard[copy] = time.monotonic()
            return Alive()
        if isinstance(message, Idle):
            self._heard[key] = float("inf")
            return Alive()
        if not isinstance(message, Finished):
            return message
        self._stop(key)
        if message.error is None:
            return Ended(Cause.DONE)
        if message.internal:
            return Ended(Cause.DIED, f"internal error. Please report it.\n{message.error}")
        return Ended(Cause.ERROR, message.error)
