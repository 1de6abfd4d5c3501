"""The paper's I2: each user divides 1 by their own streams plus the whole platform's."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def index(t: Array) -> Array:
    shares: Array = (t + t.sum(axis=1, keepdims=True)) / (t.sum(axis=0) + t.sum())
    score: Array = shares.sum(axis=1)
    return score
