"""The paper's weighted index, between pro-rata and user-centric.

A user counts as 1 up to `alpha` streams, in proportion to their streams from there to `beta`,
and as `beta / alpha` beyond.
"""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def index(t: Array, alpha: float = 20, beta: float = 60) -> Array:
    total = t.sum(axis=0)
    weight = np.select(
        [total <= alpha, total <= beta], [1 / total, 1 / alpha], beta / (alpha * total)
    )
    score: Array = t @ weight
    return score
