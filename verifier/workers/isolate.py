"""Calling functions in workers, for jobs that run user code or Z3 outside `engine.run`."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

from verifier.model.errors import VerifyError
from verifier.workers.process import Send
from verifier.workers.supervisor import Cause, Ended, Supervisor

T = TypeVar("T")
Progress = Callable[[int, int, str], None]
"""Called with the steps done, the steps in all, and what is being worked on."""

_listeners: list[Send] = []


class TimedOut(VerifyError):
    """The time limit passed before every call had returned."""


def announce(text: str) -> None:
    """From inside an isolated call, say what is being worked on."""
    for send in _listeners[-1:]:
        send(text)


def _serve(call: Callable[[], object], send: Send) -> None:
    _listeners.append(send)
    send([call()])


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
    with Supervisor[int](timeout=timeout) as supervisor:
        for number, call in enumerate(calls):
            supervisor.add(number, partial(_serve, call))
        for event in supervisor.events():
            match event:
                case (_, str(text)):
                    doing = text
                case (int(number), [result]):
                    results[number] = result
                case (_, Ended(Cause.ERROR, message)):
                    raise VerifyError(message)
                case (int(number), Ended(Cause.TIMEOUT)) if number not in results:
                    raise TimedOut(f"{what}: not finished when the {timeout:g} s allowed ran out.")
                case (_, Ended(Cause.DIED, message)):
                    raise VerifyError(f"{what}: {message}")
                case None if progress:
                    progress(len(results), len(calls), doing)
    return [results[number] for number in range(len(calls))]
