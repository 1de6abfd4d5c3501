"""Whether this process can be forked.

A fork copies only the thread that asks for it. A library's pool of threads is then gone, though
the library does not know, and polars for one waits for it for ever.
"""

import os
import sys
import threading
import warnings
from contextlib import suppress
from pathlib import Path

POSSIBLE = sys.platform == "linux"
_HARMLESS = ("jemalloc", "ZMQbg")
"""Native threads that no formula waits for: an allocator's, and those of a notebook's sockets."""


def is_safe() -> bool:
    if not POSSIBLE or any(t.name.startswith("ThreadPoolExecutor") for t in threading.enumerate()):
        return False
    if not _native_threads():
        return True
    # A library that is ready for a fork, as numpy's OpenBLAS is, ends its threads just before one.
    if (pid := fork()) == 0:
        os._exit(0)
    with suppress(ChildProcessError):
        os.waitpid(pid, 0)
    return not _native_threads()


def open_files() -> frozenset[str]:
    """What this process's descriptors lead to. A copy would share each connection and position."""
    targets = []
    for link in Path("/proc/self/fd").glob("*"):
        with suppress(OSError):  # The listing's own descriptor is closed by now.
            targets.append(f"{link.name} {link.readlink()}")
    return frozenset(targets)


def is_running(pid: int) -> bool:
    return _status(pid)[:1] not in ([], ["Z"])


def exit_code(pid: int) -> int:
    """Of a process that has ended and is another's child. 0 if that cannot be read."""
    with suppress(IndexError, ValueError):
        return os.waitstatus_to_exitcode(int(_status(pid)[-1]))
    return 0


def _status(pid: int) -> list[str]:
    """The kernel's fields after the process's name, from its state to its exit status."""
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text(errors="replace").rpartition(")")[2].split()
    return []


def fork() -> int:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Python and some libraries warn of the other threads.
        return os.fork()


def _native_threads() -> bool:
    """Whether some threads run no Python."""
    names = []
    for file in Path("/proc/self/task").glob("*/comm"):
        with suppress(OSError):  # The thread may just have ended.
            names.append(file.read_text(errors="replace"))
    return sum(not name.startswith(_HARMLESS) for name in names) > len(sys._current_frames())
