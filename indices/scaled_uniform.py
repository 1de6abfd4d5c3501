"""Every artist scores the number of users. Unlike the paper's I1, this is additive."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def index(t: Array) -> Array:
    score: Array = np.ones(t.shape[0]) * t.shape[1]
    return score
