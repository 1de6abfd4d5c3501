"""Pro-rata among the artists with at least `minimum` streams.

A model of a public description, not any company's actual formula.
Published: Spotify pays a track only once it has 1,000 streams in twelve months.
Our modelling: the threshold applies to an artist's total in the one period that a problem covers.
Where nobody reaches it, every score is 0 and the index is not defined.
"""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def index(t: Array, minimum: float = 1000) -> Array:
    total = t.sum(axis=1)
    return np.where(total >= minimum, total, 0.0)
