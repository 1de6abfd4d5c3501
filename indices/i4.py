"""The paper's I4: pro-rata written as a payout, which sums to the number of users."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def index(t: Array) -> Array:
    score: Array = t.sum(axis=1) / t.sum() * t.shape[1]
    return score
