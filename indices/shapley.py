"""The Shapley value of the streaming game: a user's artists share their subscription equally.

A model of a public description, not any company's actual formula.
Published: this is the index I5 of Bergantiños and Moreno-Ternero.
Our modelling: one stream makes a user a listener. The rule has no parameter.
"""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def index(t: Array) -> Array:
    listens: Array = np.minimum(t, 1)
    shares: Array = listens / listens.sum(axis=0)
    score: Array = shares.sum(axis=1)
    return score
