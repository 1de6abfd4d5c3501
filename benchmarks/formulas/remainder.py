"""User-centric, but a user counts twice if their total has two given remainders."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def index(t: Array) -> Array:
    total = t.sum(axis=0).astype(int)
    lucky = (total % 211 == 97) & (total % 307 == 150)
    score: Array = t @ (np.where(lucky, 2, 1) / total)
    return score
