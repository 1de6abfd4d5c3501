"""Each user's subscription is divided by a power of their counts, which damps repeats.

A model of a proposal, not any company's actual formula.
Published: no platform's rule. It lies between user-centric (power 1) and Shapley (power near 0).
Our modelling: the square root, taken of each user's count for each artist.
"""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def index(t: Array, power: float = 0.5) -> Array:
    damped = t**power
    shares: Array = damped / damped.sum(axis=0)
    score: Array = shares.sum(axis=1)
    return score
