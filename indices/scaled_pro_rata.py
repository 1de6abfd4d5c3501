"""Pro-rata times the number of users: the same rewards, from an index that is not additive."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def index(t: Array) -> Array:
    score: Array = t.sum(axis=1) * t.shape[1]
    return score
