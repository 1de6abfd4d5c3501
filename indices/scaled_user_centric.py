"""User-centric times the number of users: the same rewards, but the index is not additive."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def index(t: Array) -> Array:
    shares: Array = t / t.sum(axis=0)
    score: Array = shares.sum(axis=1) * t.shape[1]
    return score
