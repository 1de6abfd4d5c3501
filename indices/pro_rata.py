"""Pro-rata: an artist's score is their total streams."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def index(t: Array) -> Array:
    score: Array = t.sum(axis=1)
    return score
