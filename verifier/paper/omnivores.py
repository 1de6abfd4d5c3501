"""User-centric, except that a user who plays every artist counts half."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def index(t: Array) -> Array:
    weight = np.where((t > 0).all(axis=0), 0.5, 1.0)
    score: Array = (t / t.sum(axis=0) * weight).sum(axis=1)
    return score
