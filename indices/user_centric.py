"""User-centric: each user's subscription is divided in proportion to their own streams."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def index(t: Array) -> Array:
    shares: Array = t / t.sum(axis=0)
    score: Array = shares.sum(axis=1)
    return score
