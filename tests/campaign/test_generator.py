"""The two renderings of a random formula are one formula."""

from contextlib import suppress

import pytest

from campaign.formulas.generate import STYLES, generate, write
from campaign.formulas.tree import ARTIST_TOTAL, call
from campaign.oracle import search
from campaign.oracle.index import NoValue
from campaign.oracle.money import least


def scores(index, t):
    with suppress(NoValue):
        return [float(least(x)) for x in index.scores(t)]


def test_the_exact_evaluator_agrees_with_the_file():
    for number in range(100):
        specimen = generate(7, number)
        if specimen.kind == "rounding edge":  # Floats and fractions are meant to differ there.
            continue
        formula = specimen.formula()
        for (t, _), _ in search.aimed("well-defined", specimen.aims, 3):
            exact, floats = scores(formula.exact, t), scores(formula.floats, t)
            # Rounding can push a float across a step of `floor`.
            slack = 0.011 * len(t[0]) if "floor" in specimen.source.lower() else 1e-12
            slack = 1.001 if specimen.terms.unit else slack
            assert floats == (exact and pytest.approx(exact, rel=1e-9, abs=slack)), specimen.source
            assert not exact or not any(isinstance(x, float) for x in formula.exact.scores(t))


def test_a_seed_fixes_the_formulas_and_they_vary():
    specimens = [generate(3, number) for number in range(400)]
    assert specimens[57] == generate(3, 57)
    assert specimens[57].source != generate(4, 57).source
    assert len({specimen.source for specimen in specimens}) > 340
    assert {specimen.style for specimen in specimens} == set(STYLES)
    for feature in ("def domain", "index(t, users)", "np.minimum", " if ", "where=", "except"):
        assert any(feature in specimen.source for specimen in specimens), feature


@pytest.mark.parametrize(
    ("style", "expected"), [("numpy", [0.5, 1]), ("loops", [0.5, 1]), ("lists", None)]
)
def test_division_by_zero_means_what_it_does_on_floats(style, expected):
    formula = write("capped", call("min", call("/", 1, ARTIST_TOTAL), 1), style).formula()
    t = ((2,), (0,))
    assert scores(formula.exact, t) == scores(formula.floats, t) == expected
