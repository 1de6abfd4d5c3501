"""What a run for all sizes knows of its open loops, and of the places that they write. Trusted."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NoReturn

from numpy.typing import NDArray

from verifier.terms.terms import ONE, TRUE, Term
from verifier.tracing.core.context import current
from verifier.tracing.core.paths import refuse
from verifier.tracing.loops.indices import Indices, Moves

Order = tuple[Term, ...]
"""Sorts the members, by each term in turn. A term that is not whole names an unknown order."""


def refuse_pairs() -> NoReturn:
    refuse(
        "pairs artists with artists or users with users",
        "compute each total before the loop, or use sorted() for ranks",
    )


@dataclass
class Carried:
    """A place that outlives a loop, and that the loop's body writes."""

    before: Any
    at: Moves
    """The entry that the body writes, which is the only one that it may read."""
    own: bool
    """Whether each entry is written in one round at most."""
    guess: Any
    """A value of the shape that the place has at the start of every round."""


@dataclass(eq=False)
class Loop:
    bits: dict[int, int]
    """The member's bit for each axis."""
    present: Term
    order: Order
    times: Term
    """How many rounds there are for each member."""
    reached: Term = TRUE
    """The branches that led to it, since the start of the round or the call that it is in."""
    carried: dict[Any, Carried] = field(default_factory=dict)
    """By slot."""

    @property
    def free(self) -> int:
        return sum(self.bits.values())

    @property
    def repeats(self) -> bool:
        return self.times is not ONE

    def pins(self, at: Moves) -> dict[int, int]:
        """The part of a position that is this loop's member."""
        return {axis: bit for axis, bit in at.items() if bit & self.free}


class Restart(BaseException):
    """The loop has learnt of another place that it writes, and must run its body again."""

    def __init__(self, loop: Loop) -> None:
        self.loop = loop


@dataclass(eq=False)
class Heap:
    """One run of a Python function."""

    generic: bool
    """Whether it is for all sizes."""
    ids: dict[int, Any]
    """For each axis, the ids at a fixed shape, and for all sizes the space that they lie in."""
    id_types: dict[int, type]
    check_constants: Callable[[], None]
    """Refuses if the code has changed something that outlives the call."""
    before_write: Callable[[Any], None]
    """Called by numpy's stand-ins with each array that they are about to write."""
    listed: Callable[[Any, Callable[[Any], Any]], Any]
    """Gives them `[change(x) for x in array]`."""
    indices: Indices = field(default_factory=Indices)
    loops: list[Loop] = field(default_factory=list)
    arrays: dict[int, tuple[NDArray[Any], int, int]] = field(default_factory=dict)
    """Each grid that owns an array's cells, with the depth and the moment of its birth."""
    array_slots: dict[int, Any] = field(default_factory=dict)
    dropped: set[str] = field(default_factory=set)
    """Variables that a loop left without a value that can be followed."""
    handlers: list[Callable[[], Any]] = field(default_factory=list)
    """For each open `try`, a function that gives the types which it catches."""
    rounding: str = ""
    """That of the Decimal context when the call began."""
    integers_may_be_floats: bool = False
    """Whether pandas may have turned some column of integers into float64."""
    returned_at: str = ""
    """The place of the last `return`."""
    _read_only: list[int] = field(default_factory=list)
    """What was born before the last of these moments must not be written."""
    _serial: int = 0

    @contextmanager
    def reading_only(self) -> Iterator[None]:
        """For code that the real run may skip, or run at another moment."""
        self._read_only.append(self.new_serial())
        try:
            yield
        finally:
            self._read_only.pop()

    def new_serial(self) -> int:
        self._serial += 1
        return self._serial

    def check_writable(self, born: int) -> None:
        if self._read_only and born < self._read_only[-1]:
            refuse("changes something in a search that may stop early, or for a ranked key")

    def made(self, grid: NDArray[Any]) -> None:
        self.arrays.setdefault(id(grid), (grid, self.depth, self.new_serial()))

    @property
    def depth(self) -> int:
        return len(self.loops)

    def free_since(self, depth: int) -> int:
        return sum(loop.free for loop in self.loops[depth:])

    def unknown_order(self, depth: int, axes: int) -> Order:
        """An order like no other, for a family over these axes that was made at this depth."""
        return (self.indices.new_symbol(axes | self.free_since(0) & ~self.free_since(depth)),)


def heap() -> Heap:
    found: Heap = current().heap
    return found
