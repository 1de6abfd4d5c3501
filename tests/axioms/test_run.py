"""One instance of a user's axiom, through the runner that every engine uses."""

from fractions import Fraction

import numpy as np
import pytest

from verifier import Claim, Fact, Problem, VerifyError, axiom, verify
from verifier.axioms.case import Case, DoesNotApply
from verifier.axioms.rounded import Error, Rounding, Site
from verifier.axioms.run import DividesByZero, explain, run
from verifier.axioms.words import money
from verifier.engine.custom import with_parameters
from verifier.model.rewards import SCORES, Money, Payout

T = Problem.of([[3, 1], [0, 0], [1, 0]])
CENTS = Payout(Money(fee=Fraction(999), unit=Fraction(1)), Fraction(7, 10))
FLOORS = Rounding((Error(Site.AMOUNT, Fraction(1), Fraction(0)),))


class Totals(Case):
    """Scores are total streams, and every choice is the last option."""

    def __init__(self, payout=SCORES, rounding=None):
        self.payouts, self.rounding = [payout], rounding

    def assume(self, premise):
        if not premise:
            raise DoesNotApply

    def index(self, t, formula=0):
        return tuple(Fraction(sum(row)) for row in t.streams)

    def rewards(self, t, formula=0):
        return t.payout.rewards(self.index(t), len(t.users))

    def _pick(self, kind, size):
        return size - 1

    def _require_problem(self, t):
        pass

    count = streams = ratio = defined = _subset = None


def outcome(definition, *terms):
    return run(axiom("own", "In words.")(definition), T, Totals(*terms))


def test_an_axiom_reads_the_pool_and_the_fee_of_each_of_its_problems():
    claim = outcome(lambda t, case: Claim(t.without(0).pool, "<=", t.pool + t.fee(1)), CENTS)
    assert (claim.left, claim.right) == (699, 1398 + 999)


def test_a_division_by_zero_is_an_outcome_that_names_its_premise():
    def per_stream(t, case):
        return Claim(case.rewards(t)[1] / sum(t.row(1)), "<=", 1)

    found = outcome(per_stream)
    assert isinstance(found, DividesByZero)
    assert "case.assume(sum(t.row(1)) != 0)" in found.advice
    assert f"line {per_stream.__code__.co_firstlineno + 1} of test_run.py" in found.advice


def test_a_claim_about_lists_is_about_each_artist():
    own = axiom("own", "In words.")(lambda t, case: Claim(case.index(t), "<=", [9, 9, 0]))
    claim = run(own, T, Totals())
    assert claim.fails() and explain(own, claim, T) == "for artist 3, 1 should be at most 0"
    assert not outcome(lambda t, case: Claim(np.array(case.index(t)), ">=", 1)).fails()


@pytest.mark.parametrize(
    ("definition", "cause"),
    [
        (lambda t, case: Fact(case.rewards(t) <= case.rewards(t)), "orders two lists"),
        (lambda t, case: Fact(case.index(t)[1:] > [0, 0]), "orders two lists"),
        (lambda t, case: Claim(case.index(t), "==", 2 * case.index(t)), "list of 3 .* one of 6"),
        (lambda t, case: Fact([x > 9 for x in case.index(t)]), "states a list as a fact"),
        (lambda t, case: case.assume(x > 9 for x in t.row(0)), "assumes a generator"),
        (lambda t, case: Claim(1, "=", 1), "relation '='"),
        (lambda t, case: Claim(None, "==", 1), "compares a NoneType"),
        (lambda t, case: True, "must return a Claim or a Fact"),
        (lambda t, case: t.nothing, "AttributeError"),
        (lambda t, case, most: Fact(True), "--axiom-param most=VALUE"),
    ],
)
def test_each_mistake_names_the_users_line(definition, cause):
    with pytest.raises(VerifyError, match=cause) as error:
        outcome(definition)
    assert f"line {definition.__code__.co_firstlineno} of test_run.py" in str(error.value)


def copies(t, case):
    before, after = list(case.rewards(t)), [2 * x for x in case.rewards(t)]
    return Fact(after >= before)


def rows(t, case):
    i, h = case.artist(t), case.artist(t)
    return Fact(t.row(i) >= t.row(h))


@pytest.mark.parametrize("definition", [copies, rows])
def test_plain_lists_are_not_ordered_in_silence_either(definition):
    line = definition.__code__.co_firstlineno + 2
    with pytest.raises(VerifyError, match=f"line {line} of test_run.py, orders two lists"):
        outcome(definition)


def test_a_name_that_holds_a_list_only_at_first_may_be_ordered():
    def totals(t, case):
        a, b = t.row(0), t.row(1)
        a, b = sum(a), sum(b)
        return Fact(a >= b)

    assert outcome(totals).holds


def test_parameters_are_set_for_all_axioms_or_for_one():
    a, b = (axiom(id, "Capped.")(lambda t, case, most=1: Claim(0, "<=", most)) for id in "ab")
    bound = with_parameters([a, b], {"b.most": 3, "most": 2})
    assert [run(one, T, Totals()).right for one in bound] == [2, 3]
    assert bound[1].statement == "Capped. (most = 3)"
    with pytest.raises(VerifyError, match="Did you mean 'most'"):
        with_parameters([a], {"mots": 2})


@pytest.mark.parametrize(
    ("sides", "over", "under"),
    [
        (lambda r: (r[0], r[2]), 1, 1),
        (lambda r: (r[0], 3 * r[2]), 3, 1),
        (lambda r: (sum(r), 0), 0, 3),
        (lambda r: (-2 * r[0], 0), 2, 0),
        (lambda r: (abs(r[2] - 9), 0), 1, 0),
        (lambda r: (r[0] / 4, 0), 0, Fraction(1, 4)),
        (lambda r: (r[2] / r[0], 0), Fraction(1, 16), Fraction(1, 4)),
    ],
)
def test_the_allowance_follows_the_claims_arithmetic(sides, over, under):
    def definition(t, case):
        left, right = sides(case.rewards(t))
        return Claim(left, "==", right)

    claim = outcome(definition, CENTS, FLOORS)
    assert (claim.over, claim.under) == (over, under)


def test_money_is_written_as_a_decimal():
    amounts = Fraction(999, 100), Fraction(-1, 20), 1200, Fraction(10, 3)
    assert list(map(money, amounts)) == ["9.99", "-0.05", "1200", "3.333"]


@axiom("rises", "One more play raises an artist's score, and a second play does so again.")
def rises(t, case):
    i = case.artist(t)
    once, twice = (
        case.changed(t.with_profile(0, [x + more * (a == i) for a, x in enumerate(t.profile(0))]))
        for more in (1, 2)
    )
    return Claim(case.index(twice)[i], ">", case.index(once)[i])


def test_a_strict_claim_on_several_changed_problems():
    limits = {"max_artists": 1, "max_users": 2}
    assert verify("pro-rata", rises, **limits)["rises"].verdict in ("bounded", "proved")
    found = verify(lambda t: np.minimum(t, 4).sum(axis=1), rises, **limits)["rises"].counterexample
    assert (found.streams, found.changed, found.further) == (((3,),), ((4,),), (((5,),),))
    assert (found.relation, found.gap, found.minimal) == (">", 0, True)
