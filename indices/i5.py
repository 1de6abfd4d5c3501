"""The paper's I5: each user's subscription is divided equally among the artists they played."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def index(t: Array) -> Array:
    played = t > 0
    shares: Array = played / played.sum(axis=0)
    score: Array = shares.sum(axis=1)
    return score
