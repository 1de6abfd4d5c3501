"""Matrices of stream counts, artists by users, and the order of counterexamples."""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

Matrix = tuple[tuple[int, ...], ...]
Size = tuple[int, int, int]


class Instance(NamedTuple):
    streams: Matrix
    changed: Matrix = ()
    """Empty where the axiom speaks of one problem."""

    @property
    def size(self) -> Size:
        artists, users = shape(self.streams)
        return artists * users, users, sum(map(sum, self.streams + self.changed))


def matrix(rows: Iterable[Iterable[int]]) -> Matrix:
    return tuple(map(tuple, rows))


def shape(t: Matrix) -> tuple[int, int]:
    return len(t), len(t[0])


def transpose(t: Iterable[Iterable[int]]) -> Matrix:
    return tuple(zip(*t, strict=True))


def is_problem(t: Matrix) -> bool:
    return (
        len({len(row) for row in t}) == 1
        and len(t[0]) > 0
        and all(isinstance(x, int) and x >= 0 for row in t for x in row)
        and all(map(any, transpose(t)))
    )


def compositions(total: int, parts: int) -> Iterator[tuple[int, ...]]:
    """Every list of so many whole numbers with this sum."""
    if parts == 1:
        yield (total,)
        return
    for first in range(total + 1):
        for rest in compositions(total - first, parts - 1):
            yield (first, *rest)


@cache
def problems(artists: int, users: int, total: int) -> tuple[Matrix, ...]:
    """Every problem of this shape with exactly so many streams."""
    if total < users:
        return ()
    if users == 1:
        return tuple(transpose([profile]) for profile in compositions(total, artists))
    return tuple(
        tuple(left + right for left, right in zip(first, rest, strict=True))
        for streams in range(1, total - users + 2)
        for first in problems(artists, 1, streams)
        for rest in problems(artists, users - 1, total - streams)
    )
