"""ScaledUserProp: pro-rata, except that no user directs more than their own subscription.

The main rule of Ghosh, Neoh, Teh and Tyrovolas (arXiv 2511.04465), not any company's formula.
Published: each user directs min(rate * streams, 1), at the rate that pays out the platform's share.
Our modelling: the share is 70%. Check it with the same share, as in --share 0.7.
"""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def index(t: Array, share: float = 0.7) -> Array:
    streams = t.sum(axis=0)
    users = len(streams)
    # If the k lightest users pay by the stream, they must make up what the others' fees leave of
    # the pool. Assuming the wrong k overstates what users direct, so the true rate is the largest.
    lightest = np.arange(1, users + 1)
    left = share * users - (users - lightest)
    rate = np.max(left / np.sort(streams).cumsum())
    directed = np.minimum(rate * streams, 1)
    score: Array = (t / streams * directed).sum(axis=1)
    return score
