"""Pro-rata with a cap on each user and a boost for established artists (after Deezer).

A model of a public description, not any company's actual formula.
Published: a user counts for at most 1,000 streams a month, and artists with at least 1,000 streams
from at least 500 listeners count double.
Our modelling: the cap scales all of a user's streams alike, the thresholds read the streams before
the cap, and the boost for music that a user searched for is left out.
"""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def index(
    t: Array, cap: float = 1000, streams: float = 1000, listeners: int = 500, boost: float = 2
) -> Array:
    counted: Array = t @ np.minimum(1, cap / t.sum(axis=0))
    established = (t.sum(axis=1) >= streams) & ((t > 0).sum(axis=1) >= listeners)
    return np.where(established, boost * counted, counted)
