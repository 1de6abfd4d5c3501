"""The paper's I3: the sum of an artist's squared counts."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def index(t: Array) -> Array:
    score: Array = (t**2).sum(axis=1)
    return score
