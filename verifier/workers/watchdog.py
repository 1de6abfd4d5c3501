"""Interrupting one call of user code that runs too long.

It acts only in a worker that has started it. Code that cannot be interrupted is left to the
supervisor, which kills the worker.
"""

import _thread
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

THREAD_NAME = "verify-index"
"""Of the threads that a worker starts itself, and that a copy of it starts again."""


class TooSlow(BaseException):
    """Raised inside the call. Not an `Exception`, which code often catches."""


class Watchdog:
    """`with watchdog:` marks one call. Calls do not nest."""

    def __init__(self) -> None:
        self.seconds = float("inf")
        self._since: float | None = None

    def __enter__(self) -> None:
        self._since = time.monotonic()

    def __exit__(self, *_: object) -> None:
        self._since = None

    @contextmanager
    def allowing(self, seconds: float) -> Iterator[None]:
        """Another limit for the calls in this block."""
        usual, self.seconds = self.seconds, seconds
        try:
            yield
        finally:
            self.seconds = usual

    @property
    def overdue(self) -> float:
        since = self._since
        return -1 if since is None else time.monotonic() - since - self.seconds

    def start(self, seconds: float = 5) -> None:
        """Call from the main thread."""
        self.seconds = seconds
        signal.signal(signal.SIGINT, self._interrupt)
        threading.Thread(target=self._watch, name=THREAD_NAME, daemon=True).start()

    def _interrupt(self, _: int, frame: FrameType | None) -> None:
        # An exception inside `__exit__` would leave the call marked as running.
        if self.overdue > 0 and not (frame and frame.f_code is Watchdog.__exit__.__code__):
            raise TooSlow

    def _watch(self) -> None:
        main = threading.main_thread().ident
        while True:
            time.sleep(0.1)
            if self.overdue <= 0:
                continue
            if main and hasattr(signal, "pthread_kill"):
                signal.pthread_kill(main, signal.SIGINT)  # This also ends a sleep or a read.
            else:
                _thread.interrupt_main()


watchdog = Watchdog()
