"""A part of the pool is paid pro-rata, and the rest user-centric.

A model of a public description, not any company's actual formula.
Published: Bergantiños and Moreno-Ternero cite a mix of the two rules as a proposal.
Our modelling: both parts are payouts, and the default share is an even one.
"""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def index(t: Array, pro_rata_share: float = 0.5) -> Array:
    pro_rata: Array = t.sum(axis=1) / t.sum() * t.shape[1]
    user_centric: Array = (t / t.sum(axis=0)).sum(axis=1)
    return pro_rata_share * pro_rata + (1 - pro_rata_share) * user_centric
