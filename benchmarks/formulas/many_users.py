"""User-centric on a platform of at most ten users, and a pro-rata payout on a larger one."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def index(t: Array) -> Array:
    users = t.shape[1]
    weight = 1 / t.sum(axis=0) if users <= 10 else np.full(users, users / t.sum())
    score: Array = t @ weight
    return score
