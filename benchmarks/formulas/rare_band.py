"""User-centric, but a user with 5,231 to 5,233 streams counts three times."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def index(t: Array) -> Array:
    total = t.sum(axis=0)
    weight = np.where(np.abs(total / 4 - 1308) < 0.5, 3, 1)
    score: Array = t @ (weight / total)
    return score
