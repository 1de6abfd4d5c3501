"""An unknown weight passes the arguments of Theorem 1(a), and none that it would break."""

import pytest

from verifier.axioms.registry import BUILT_IN
from verifier.proof.all_sizes.generic import Parameters
from verifier.proof.all_sizes.prove import prove
from verifier.proof.all_sizes.weighted import WeightedIndex, every_weighted_index
from verifier.proof.logic.solver import Solver
from verifier.proof.outcomes import Proved, Unproved
from verifier.terms import terms
from verifier.terms.terms import STREAMS, TRUE, USER, WEIGHT, ZERO
from verifier.tracing.trace import Trace


def test_every_weighted_index_is_homogeneous_and_additive():
    found = every_weighted_index()
    assert list(found) == ["well-defined", "homogeneity", "additivity"]
    assert all(isinstance(outcome, Proved) for outcome in found.values())
    assert "w[j] · t[i,j]" in found["additivity"].steps[0].statement.text


@pytest.mark.parametrize(
    "name", ["anonymity", "neutrality", "equal-individual-impact", "engagement-monotonicity"]
)
def test_what_a_weight_can_break_is_not_proved(name):
    trace = Trace((terms.total(USER, terms.mul(WEIGHT, STREAMS)),), TRUE)
    positive = Parameters(terms.lt(ZERO, WEIGHT), {WEIGHT: 1.0})
    index = WeightedIndex.of_trace(trace, Solver(), parameters=positive)
    assert isinstance(prove(BUILT_IN[name], [index]), Unproved)
