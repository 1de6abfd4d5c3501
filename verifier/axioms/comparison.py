"""Two formulas pay the same: stated as an axiom, so that every engine can check it."""

from verifier.axioms.case import Case
from verifier.axioms.declare import Claim, Fact, axiom
from verifier.model.numbers import show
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
    return Claim(
        before,
        "==",
        after,
        lambda: (
            f"{t.name_artists(i)} receives {show(before)} under the old formula and "
            f"{show(after)} under the new"
        ),
    )
