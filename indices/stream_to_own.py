"""Each play costs twice the last, until the listener owns the music (after Resonate).

A model of a public description, not any company's actual formula.
Published: the price of a track doubles with each of nine plays, and later plays are free.
Our modelling: an artist has one track, the first play is the unit of price, and the prices are
scores by which the pool of subscriptions is divided, not payments.
"""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def index(t: Array, plays: int = 9, growth: float = 2) -> Array:
    spent: Array = (growth ** np.minimum(t, plays) - 1) / (growth - 1)
    score: Array = spent.sum(axis=1)
    return score
