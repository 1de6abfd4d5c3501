"""Calling functions in workers, for jobs that run user code or Z3 outside `engine.run`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from verifier.model.errors import VerifyError
from verifier.workers.process import Send
from verifier.workers.supervisor import Cause, Ended, Supervisor, Task

T = TypeVar("T")
Progress = Callable[[int, int, str], None]
"""Called with the steps done, the steps in all, and what is being worked on."""

_listeners: list[Send] = []


class TimedOut(VerifyError):
    """The time limit passed before every call had returned."""


@dataclass(frozen=True)
class _Doing:
    text: str


@dataclass(frozen=True)
class _Returned:
    value: object


def announce(text: str) -> None:
    """From inside an isolated call, say what is being worked on."""
    if _listeners:
        _listeners[-1](_Doing(text))


def _serve(call: Callable[[], object], send: Send) -> None:
    _listeners.append(send)
    send(_Returned(call()))


def isolated(
    calls: Sequence[Callable[[], T]],
    *,
    what: str,
    timeout: float | None = None,
    progress: Progress | None = None,
) -> list[T]:
    """The calls' results, each from a process of its own. Any failure is a `VerifyError`."""
    results: dict[int, Any] = {}
    doing = what

    def receive(number: int, message: object) -> None:
        nonlocal doing
        if isinstance(message, _Doing):
            doing = message.text
        elif isinstance(message, _Returned):
            results[number] = message.value

    def ended(number: int, end: Ended) -> None:
        if end.cause is Cause.ERROR:
            raise VerifyError(end.message)
        if end.cause is Cause.DIED:
            raise VerifyError(f"{what}: {end.message}")
        if end.cause is Cause.TIMEOUT and number not in results:
            raise TimedOut(f"{what}: not finished when the {timeout:g} s allowed ran out.")

    def tick() -> None:
        if progress:
            progress(len(results), len(calls), doing)

    supervisor = Supervisor(timeout=timeout)
    for k, call in enumerate(calls):
        supervisor.start(Task(partial(_serve, call), partial(receive, k), partial(ended, k)))
    supervisor.run(tick)
    return [results[number] for number in range(len(calls))]
