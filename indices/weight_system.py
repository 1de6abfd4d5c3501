"""The weighted index of any weight system. Copy this file and change `example_weight`.

By Theorem 1(a), these are exactly the indices that are homogeneous and additive.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Labels = NDArray[np.int64]


def weighted_index(weight: Callable[[Labels, Array], Array]) -> Callable[[Array, Labels], Array]:
    """`weight(users, t)` gives each user a positive weight, from their own label and column."""

    def index(t: Array, users: Labels) -> Array:
        score: Array = (t * weight(users, t)).sum(axis=1)
        return score

    return index


def example_weight(users: Labels, t: Array) -> Array:
    """User-centric, except that user 0 counts double."""
    weight: Array = np.where(users == 0, 2, 1) / t.sum(axis=0)
    return weight


index = weighted_index(example_weight)
