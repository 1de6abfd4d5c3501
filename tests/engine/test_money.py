"""The allowance for rounding: how wide it is, and what it lets through."""

from fractions import Fraction

import numpy as np
import pytest

from verifier.axioms.registry import BUILT_IN
from verifier.axioms.rounded import Error, Rounding, Site
from verifier.engine.money import allowance, note_on_totals
from verifier.engine.traced import TracedFormula
from verifier.formula.load import load
from verifier.model.request import Options, Source
from verifier.model.witness import Witness
from verifier.proof.outcomes import Proved
from verifier.search.instances.allowance import MeasuredRounding
from verifier.search.instances.replay import MayBeRounding, replay

LISTENERS = "for each of the artist's listeners"


def due(t, pool):
    return pool * t.sum(axis=1) / t.sum()


def hamilton(pot, weights):
    weights = [int(w) for w in weights]
    cents, left = zip(*(divmod(pot * w, sum(weights)) for w in weights), strict=True)
    lucky = sorted(range(len(cents)), key=left.__getitem__, reverse=True)[: pot - sum(cents)]
    return np.array([x + (i in lucky) for i, x in enumerate(cents)])


def exact(t, pool):
    return due(t, pool)


def down(t, pool_cents):
    return pool_cents * t.sum(axis=1) // t.sum()


def up(t, pool_cents):
    return np.ceil(due(t, pool_cents))


def nearest_cent(t, pool):
    return np.round(due(t, pool), 2)


def remainders(t, pool_cents):
    return hamilton(pool_cents, t.sum(axis=1))


def remainders_by_user(t, fee_cents):
    return sum(hamilton(fee_cents, profile) for profile in t.T)


def down_by_user(t, fee_cents):
    return (fee_cents * t // t.sum(axis=0)).sum(axis=1)


def first_takes_the_rest(t, pool_cents):
    paid = down(t, pool_cents)
    paid[0] += pool_cents - paid.sum()
    return paid


def favourite_takes_the_rest(t, fee_cents):
    parts = fee_cents * t // t.sum(axis=0)
    parts[t.argmax(axis=0), range(t.shape[1])] += fee_cents - parts.sum(axis=0)
    return parts.sum(axis=1)


def two_pots(t, pool_cents):
    return down(t, pool_cents // 2) + down(np.minimum(t, 1), pool_cents - pool_cents // 2)


def with_a_minimum(t, pool_cents):
    paid = down(t, pool_cents)
    return np.where(paid < 500, 0, paid)


def to_five_cents(t, pool_cents):
    return 5 * np.round(due(t, pool_cents) / 5)


def to_five_dollars(t, pool_cents):
    return 500 * np.round(due(t, pool_cents) / 500)


def six_places(t, pool):
    return np.round(due(t, pool), 6)


def two_stages(t, fee):
    return np.round(np.round(fee * t / t.sum(axis=0), 4).sum(axis=1), 2)


def each_weekday(t, pool_cents):
    return sum(remainders(t, pool_cents // 7 + (day < pool_cents % 7)) for day in range(7))


def last_takes_the_rest(t, pool):
    paid = np.floor(100 * due(t, pool)) / 100
    paid[-1] += pool - paid.sum()
    return paid


def with_a_bonus(t, pool_cents):
    """Six cents under a rare condition are not six roundings."""
    return remainders(t, pool_cents) + 6 * (t.sum(axis=1) % 7 == 3)


def skims(t, pool_cents):
    """Three cents move from the last artist to the first: no rounding explains that."""
    paid = down(t, pool_cents)
    moved = min(paid[-1], 3)
    paid[-1] -= moved
    paid[0] += moved
    return paid


def own_fee_by_user(t):
    return sum(hamilton(999, profile) for profile in t.T)


def own_fee(t):
    return hamilton(999 * t.shape[1], t.sum(axis=1))


def loaded(function, **terms):
    return load(Source(name=function.__name__, target=function, **terms))


def measured(function, **terms):
    seen = MeasuredRounding(loaded(function, **terms))
    rounding = seen.best_fit or seen.plainest(Fraction(1))
    return rounding and rounding.words.removeprefix("each amount may be rounded ")


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (exact, None),
        (down, "down by 1"),
        (up, "up by 1"),
        (nearest_cent, "by 0.005 either way"),
        (remainders, "by 1 either way"),
        (remainders_by_user, f"by 1 either way {LISTENERS}"),
        (down_by_user, f"down by 1 {LISTENERS}"),
        (first_takes_the_rest, "down by 1, and up by 1 for each other artist"),
        (
            favourite_takes_the_rest,
            f"down by 1 {LISTENERS}, and up by 1 for each other artist on their lists",
        ),
        (two_pots, "down by 2 or up by 1"),
        (with_a_minimum, "down by 1"),
        (skims, "by 1 either way"),
        (with_a_bonus, "by 1 either way"),
        (to_five_cents, "by 2.5 either way"),
        (to_five_dollars, None),
        (six_places, "by 5e-07 either way"),
        (two_stages, f"by 0.005 either way, and by 0.0001 either way {LISTENERS}"),
        (each_weekday, "by 8 either way"),
    ],
)
def test_running_a_formula_finds_where_it_rounds(function, words):
    assert measured(function) == words


def test_a_formula_with_a_fee_of_its_own_is_measured_on_equal_artists():
    terms = {"money": True, "fee": Fraction(999), "unit": Fraction(1)}
    assert measured(own_fee, **terms) == "by 1 either way"
    assert measured(own_fee_by_user, **terms) == f"by 1 either way {LISTENERS}"


def test_the_odd_digits_of_a_pool_do_not_set_the_step():
    words = measured(last_takes_the_rest, share=Fraction(7, 10))
    assert words == "down by 0.01, and up by 0.01 for each other artist"


def replayed(function, streams):
    """Homogeneity between the first and the last artist, under a guess of one cent."""
    guess = Rounding((Error(Site.AMOUNT, Fraction(1), Fraction(0)),), guessed_step=Fraction(1))
    witness = Witness(streams, (("artist", 0), ("artist", len(streams) - 1)))
    scores = TracedFormula(loaded(function)).scores()
    return replay(BUILT_IN["homogeneity"], [scores], witness, Fraction(0), guess)


@pytest.mark.parametrize(
    ("function", "streams"),
    [(first_takes_the_rest, ((1,),) * 7), (remainders_by_user, ((1,) * 40,) * 2)],
)
def test_rounding_beyond_a_guessed_allowance_is_no_counterexample(function, streams):
    with pytest.raises(MayBeRounding):
        replayed(function, streams)


def test_a_few_cents_beyond_a_guessed_allowance_are_one_if_no_rounding_moves_them():
    assert replayed(skims, ((1,), (1,))).example.gap == 6


def test_a_term_that_never_rounds_gets_no_allowance():
    by_the_stream = loaded(lambda t: 0.004 * t.sum(axis=1), money=True)
    assert not allowance(BUILT_IN["core-selection"], [TracedFormula(by_the_stream)], Options())


def test_code_may_round_its_share_of_each_fee_down():
    def pay(t, fee_cents):
        return (fee_cents * 70 // 100 * t / t.sum(axis=0)).sum(axis=1)

    traced = TracedFormula(loaded(pay, share=Fraction(7, 10)))
    rounding = allowance(BUILT_IN["core-selection"], [traced], Options())
    assert rounding.words.endswith(f"down by 0.3 {LISTENERS}")


def test_only_the_other_axioms_of_one_money_formula_get_an_allowance():
    floors, scores = TracedFormula(loaded(down)), TracedFormula(loaded(down, money=False))
    homogeneity = BUILT_IN["homogeneity"]
    assert allowance(homogeneity, [floors], Options())
    assert not allowance(homogeneity, [floors], Options(allowance=False))
    assert not allowance(homogeneity, [floors, floors], Options())
    assert not allowance(homogeneity, [scores], Options())
    for strict in ("pays-the-pool", "no-free-ridership"):
        assert not allowance(BUILT_IN[strict], [floors], Options())


def test_a_comparison_of_scores_says_how_their_totals_differ():
    once, daily = loaded(lambda t: due(t, 100)), loaded(lambda t: 30 * due(t, 100))
    assert "every problem tried, the new formula's add up to 30 times" in note_on_totals(
        once, daily
    )
    assert note_on_totals(once, once) is None


@pytest.mark.parametrize(
    ("pay", "proved"),
    [
        (with_a_minimum, True),
        (lambda t, pool_cents: down(t, pool_cents) * (t.sum(axis=1) >= 1000), True),
        (lambda t, pool_cents: np.minimum(down(t, pool_cents), 700), True),
        (lambda t, pool_cents: np.where(down(t, pool_cents) < 500, 0, up(t, pool_cents)), False),
        (lambda t, pool_cents: np.maximum(down(t, pool_cents), 1), False),
    ],
)
def test_a_cap_or_a_minimum_stays_within_the_pool_if_the_rest_does(pay, proved):
    outcome = TracedFormula(loaded(pay)).prove(BUILT_IN["within-the-pool"])
    assert isinstance(outcome, Proved) is proved
