"""Each user's subscription goes to the artists whom they played most, found by sorting."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def index(t: Array) -> Array:
    favourite = t == np.sort(t, axis=0)[-1]
    score: Array = (favourite / favourite.sum(axis=0)).sum(axis=1)
    return score
