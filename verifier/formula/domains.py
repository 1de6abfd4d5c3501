"""Named domains. Each is written as a user would write `domain(t)`, and is traced the same way."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray


def no_omnivore(t: NDArray[np.float64]) -> Any:
    """no user plays every artist"""
    return (t == 0).any(axis=0).all()


def p_star(t: NDArray[np.float64]) -> Any:
    """P*: at least three users, and none plays every artist"""
    return t.shape[1] >= 3 and no_omnivore(t)


DOMAINS: dict[str, Callable[[NDArray[np.float64]], Any]] = {
    "p-star": p_star,
    "no-omnivore": no_omnivore,
}
