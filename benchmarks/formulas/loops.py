"""User-centric, one cell at a time."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def index(t: Array) -> Array:
    score = np.zeros(len(t))
    for profile in t.T:
        total = sum(profile)
        for artist, streams in enumerate(profile):
            if streams > 0:
                score[artist] += streams / total
    return score
