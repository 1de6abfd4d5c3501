"""Two formulas pay the same: stated as an axiom, so that every engine can check it."""

from fractions import Fraction

from verifier.axioms.case import Case
from verifier.axioms.declare import Claim, Fact, axiom
from verifier.axioms.words import amount
from verifier.model.problem import Problem


@axiom(
    "same-rewards",
    "Within their domains, both formulas are defined on the same problems, and pay the same.",
)
def same_rewards(t: Problem, case: Case) -> Claim | Fact:
    if case.option(("rewards", "definedness")) == "definedness":
        old, new = case.defined(t, 0), case.defined(t, 1)
        return Fact(
            old == new,
            lambda: (
                f"only the {'old' if old else 'new'} formula gives an index here: in the other, "
                f"{case.fault(t, 1 if old else 0)}"
            ),
        )
    i = case.artist(t)
    before, after = case.rewards(t, 0)[i], case.rewards(t, 1)[i]
    old_fee, new_fee = (payout.fee for payout in case.payouts)

    def says() -> str:
        other = t.paying(case.payouts[1])
        fees = f", where a user pays {amount(t, old_fee)} and {amount(other, new_fee)}"
        return (
            f"{t.name_artists(i)} receives {amount(t, before)} under the old formula and "
            f"{amount(other, after)} under the new{'' if old_fee == new_fee else fees}"
        )

    # One formula may count in cents, and the other in whole units or in subscriptions.
    converted = after if old_fee == new_fee else after * Fraction(old_fee, new_fee)
    return Claim(before, "==", converted, says)
