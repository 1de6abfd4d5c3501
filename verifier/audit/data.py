"""The audited problem: in the database, and in memory too as far as it fits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from verifier.audit.plays import Plays
from verifier.audit.stored import StoredPlays

SMALL = 1_500_000
"""So many pairs are always held in memory, where arithmetic can be exact."""
_BYTES_A_PAIR = 230
"""What the flow needs, which is more than any other step."""
_SAMPLED = 100_000


@dataclass(frozen=True)
class Data:
    stored: StoredPlays
    megabytes: int
    """The memory limit."""

    @property
    def small(self) -> bool:
        return self.stored.pairs <= SMALL

    @property
    def room(self) -> int:
        """How many pairs fit in memory."""
        return max(SMALL, self.megabytes * 10**6 // _BYTES_A_PAIR)

    @property
    def fits(self) -> bool:
        return self.stored.pairs <= self.room

    @property
    def needed(self) -> int:
        """The memory limit at which it would fit."""
        return -(-self.stored.pairs * _BYTES_A_PAIR // 10**6)

    @cached_property
    def whole(self) -> Plays:
        """Only if it `fits`."""
        return self.stored.fetch()

    @cached_property
    def part(self) -> Plays:
        """All of it if it is small. Otherwise some users, their artists and a few others."""
        if self.small:
            return self.whole
        some = self.stored.sample(_SAMPLED)
        idle = np.flatnonzero(some.listeners == 0)[:3]
        return some.among(np.concatenate([np.flatnonzero(some.listeners), idle]))
