"""The memory limit for a formula that has to be handed the whole matrix."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from verifier.audit.plays import Plays

COPIES = 5
"""The matrix, the function's own copy, and three for its intermediate results."""
_LIBRARIES = 2**28
"""Room for what a formula imports, and for the buffers of linear algebra."""


def megabytes(plays: Plays) -> int:
    """The memory that a dense run is expected to need, rounded up."""
    return -(-8 * COPIES * plays.cells // 10**6)


@contextmanager
def at_most(megabytes: int) -> Iterator[None]:
    """On Linux, an allocation beyond so much more memory raises `MemoryError`."""
    status = Path("/proc/self/statm")
    if sys.platform != "linux" or not status.exists():
        yield
        return
    import resource

    usual = resource.getrlimit(resource.RLIMIT_DATA)
    limit = int(status.read_text().split()[5]) * resource.getpagesize()
    limit = min(limit + megabytes * 10**6 + _LIBRARIES, 2**62)
    if usual[0] == resource.RLIM_INFINITY or limit < usual[0]:
        resource.setrlimit(resource.RLIMIT_DATA, (limit, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_DATA, usual)
