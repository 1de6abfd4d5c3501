"""A Hypothesis suite on the unmodified function: 1,000 examples an axiom, shrunk on failure.

Each test builds its premise rather than filtering for it, so that no example is wasted.
"""

import importlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from benchmarks.peers.protocol import AXIOMS, TOLERANCE, say

Array = Any
Draw = Callable[[st.SearchStrategy[Any]], Any]
Index = Callable[[Array], Array]


class Violation(AssertionError):
    """Its arguments are the counterexample's matrices."""


def expect(holds: object, *matrices: Array) -> None:
    if not holds:
        raise Violation(*(t.astype(int).tolist() for t in matrices))


def counts(draw: Draw, *shape: int) -> Array:
    top = draw(st.sampled_from((3, 100, 10_000)))
    return draw(arrays(np.int64, shape, elements=st.integers(0, top))).astype(float)


def problem(draw: Draw, artists: int = 1, users: int = 1) -> Array:
    t = counts(draw, draw(st.integers(artists, 5)), draw(st.integers(users, 15)))
    t[0] += t.sum(axis=0) == 0
    return t


def subset(draw: Draw, size: int, most: int) -> list[int]:
    return sorted(draw(st.sets(st.integers(0, size - 1), min_size=1, max_size=most)))


def two_users(draw: Draw, t: Array) -> tuple[int, int]:
    j = draw(st.integers(0, t.shape[1] - 2))
    return j, draw(st.integers(j + 1, t.shape[1] - 1))


def same(a: Array, b: Array) -> bool:
    return bool(np.all(np.abs(a - b) <= TOLERANCE * (1 + np.abs(a))))


def rewards(index: Index, t: Array) -> Array:
    score = index(t)
    return score / score.sum() * t.shape[1]


def homogeneity(index: Index, draw: Draw) -> None:
    t = problem(draw)
    i, factor = draw(st.integers(0, len(t) - 1)), draw(st.integers(0, 10))
    t = np.vstack([t, factor * t[i]])
    score = index(t)
    expect(same(score[-1], factor * score[i]), t)


def additivity(index: Index, draw: Draw) -> None:
    t = problem(draw, users=2)
    market = subset(draw, t.shape[1], t.shape[1] - 1)
    expect(same(index(t), index(t[:, market]) + index(np.delete(t, market, axis=1))), t)


def equal_individual_impact(index: Index, draw: Draw) -> None:
    t = problem(draw, users=2)
    i, (j, k) = draw(st.integers(0, len(t) - 1)), two_users(draw, t)
    t[i, j] = t[i, k] = max(t[i, j], t[i, k])
    expect(same(index(np.delete(t, j, axis=1))[i], index(np.delete(t, k, axis=1))[i]), t)


def equal_global_impact(index: Index, draw: Draw) -> None:
    t = problem(draw, users=2)
    expect(same(*(index(np.delete(t, j, axis=1)).sum() for j in two_users(draw, t))), t)


def reasonable_lower_bound(index: Index, draw: Draw) -> None:
    t = problem(draw)
    group = subset(draw, t.shape[1], t.shape[1])
    expect(rewards(index, t)[t[:, group].any(axis=1)].sum() >= len(group) - TOLERANCE, t)


def click_fraud_proofness(index: Index, draw: Draw) -> None:
    t = problem(draw)
    changed, profile = t.copy(), counts(draw, len(t))
    profile[0] += not profile.any()
    changed[:, draw(st.integers(0, t.shape[1] - 1))] = profile
    moved = np.abs(rewards(index, t) - rewards(index, changed)).max()
    expect(moved <= 1 + TOLERANCE, t, changed)


def core_selection(index: Index, draw: Draw) -> None:
    t = problem(draw)
    coalition = subset(draw, len(t), len(t))
    worth = (~np.delete(t, coalition, axis=0).any(axis=0)).sum()
    expect(rewards(index, t)[coalition].sum() >= worth - TOLERANCE, t)


def check(file: Path, axiom: str) -> None:
    # A real import lets Hypothesis draw on the constants in the file.
    sys.path.insert(0, str(file.parent))
    index = importlib.import_module(file.stem).index

    @settings(
        max_examples=1000,
        derandomize=True,
        deadline=None,
        report_multiple_bugs=False,
        phases=(Phase.generate, Phase.shrink),
        suppress_health_check=list(HealthCheck),
    )
    @given(st.data())
    def test(data: st.DataObject) -> None:
        globals()[axiom.replace("-", "_")](index, data.draw)

    try:
        test()
    except Violation as violation:
        say(file, axiom, "violated", *violation.args)
    else:
        say(file, axiom, "tested")


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        for name in AXIOMS:
            check(Path(argument), name)
