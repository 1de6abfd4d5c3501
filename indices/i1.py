"""The paper's I1: every artist scores 1."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def index(t: Array) -> Array:
    return np.ones(t.shape[0])
