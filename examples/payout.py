"""User-centric, counting at most `cap` plays of one artist by one user."""

import numpy as np


def index(t, cap=100):
    counted = np.minimum(t, cap)
    return (counted / counted.sum(axis=0)).sum(axis=1)
