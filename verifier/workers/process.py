"""One worker: a process that runs one call, sends messages back, and can be killed.

Where that is safe it is forked, which takes milliseconds and lets it see any function of the
caller's. Otherwise a fresh Python receives the call through cloudpickle.
"""

import gc
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, Pipe
from typing import IO, NoReturn

from verifier.model.errors import VerifyError
from verifier.workers import forking

Send = Callable[[object], None]
Call = Callable[[Send], None]

_BOOT = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    "from verifier.workers.process import serve; serve()"
)


@dataclass(frozen=True)
class Alive:
    """A message that only says that the worker is not stuck."""


@dataclass(frozen=True)
class Finished:
    """A worker's last message."""

    error: str | None = None
    internal: bool = False
    """The error is a fault of ours, with its traceback."""


class Worker:
    def __init__(self, call: Call) -> None:
        self.connection, theirs = Pipe(duplex=False)
        request = _request(call)
        self._child = _spawn(request, theirs) if request else None
        self._pid = self._child.pid if self._child else _fork(call, theirs)

    def stop(self) -> str:
        """Kill it and whatever it started. Returns how it ended."""
        if hasattr(os, "killpg"):
            for kill in (os.killpg, os.kill):  # It may not have a group of its own yet.
                with suppress(ProcessLookupError, PermissionError):
                    kill(self._pid, signal.SIGKILL)
        code = 0
        if self._child:
            self._child.kill()
            code = self._child.wait()
        else:
            with suppress(ChildProcessError):  # The caller's program may reap its children.
                code = os.waitstatus_to_exitcode(os.waitpid(self._pid, 0)[1])
        self.connection.close()
        if code >= 0:
            return f"exited with status {code}"
        return f"was ended by signal {-code} ({signal.strsignal(-code)})"


def _request(call: Call) -> bytes | None:
    """What a fresh Python needs to make the call, or None if this one is to be forked."""
    if forking.is_safe():
        return None
    from verifier.workers.parcel import pack

    try:
        return pack(call)
    except VerifyError:
        if forking.POSSIBLE:
            return None  # Only a fork can reach this function, and it may not need those threads.
        raise


def _fork(call: Call, connection: Connection) -> int:
    parent, pid = os.getpid(), forking.fork()
    if pid:
        connection.close()
        return pid

    def wait_for_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.1)

    try:
        os.setpgid(0, 0)
        _run(call, connection.send, wait_for_parent)
    finally:
        os._exit(1)


def _spawn(request: bytes, connection: Connection) -> subprocess.Popen[bytes]:
    child = subprocess.Popen(
        [sys.executable, "-P", "-c", _BOOT],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        process_group=0 if hasattr(os, "killpg") else None,
    )

    def relay(requests: IO[bytes], replies: IO[bytes]) -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError), connection, requests, replies:
            requests.write(request)
            requests.flush()
            while True:
                connection.send_bytes(pickle.load(replies))

    threading.Thread(target=relay, args=(child.stdin, child.stdout), daemon=True).start()
    return child


def serve() -> NoReturn:
    """The program of a worker that was not forked."""
    from verifier.workers.parcel import unpack

    replies, lifeline = os.fdopen(os.dup(1), "wb"), os.dup(0)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Unpickling may import a module that prints.
    call = unpack(sys.stdin.buffer)

    def send(message: object) -> None:
        pickle.dump(pickle.dumps(message), replies)
        replies.flush()

    _run(call, send, lambda: os.read(lifeline, 1))


def _run(call: Call, send: Send, wait_for_parent: Callable[[], object]) -> NoReturn:
    def follow_parent() -> None:
        wait_for_parent()
        if hasattr(os, "killpg"):
            os.killpg(0, signal.SIGKILL)
        os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()
    # What a formula prints must not reach a report, and it must not wait for the keyboard.
    sys.stdin = sys.stdout = sys.stderr = nowhere = open(os.devnull, "r+", errors="ignore")  # noqa: SIM115
    for descriptor in range(3):
        os.dup2(nowhere.fileno(), descriptor)
    warnings.resetwarnings()
    warnings.simplefilter("ignore")
    sys.setrecursionlimit(4000)
    gc.freeze()  # A collection would copy every page that is shared with the parent.
    gc.set_threshold(20_000)
    try:
        call(send)
        send(Finished())
    except VerifyError as error:
        send(Finished(str(error)))
    except BaseException:
        send(Finished(traceback.format_exc(), internal=True))
    while True:  # The supervisor kills the whole group, with anything that the formula started.
        time.sleep(60)
