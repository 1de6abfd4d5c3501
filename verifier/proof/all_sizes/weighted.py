"""Every weighted index at once: the "if" half of the paper's Theorem 1(a). Trusted."""

from verifier.axioms import structure
from verifier.proof.all_sizes.generic import GenericIndex, Parameters
from verifier.proof.all_sizes.prove import by_argument
from verifier.proof.logic.solver import Solver
from verifier.proof.outcomes import Proved, Unproved
from verifier.terms import terms
from verifier.terms.terms import STREAMS, TRUE, USER, WEIGHT, ZERO
from verifier.tracing.trace import Trace


class WeightedIndex(GenericIndex):
    """An index that may read the unknown weight of each user."""

    unknown_functions = (WEIGHT,)


def every_weighted_index() -> dict[str, Proved | Unproved]:
    """By axiom id: `Σ_j w[j]·t[i,j]` is an index, homogeneous and additive, for any weights."""
    score = terms.total(USER, terms.mul(WEIGHT, STREAMS))
    positive = Parameters(terms.lt(ZERO, WEIGHT), {WEIGHT: 1.0})
    index = WeightedIndex.of_trace(Trace((score,), TRUE), Solver(), parameters=positive)
    axioms = (structure.well_defined, structure.homogeneity, structure.additivity)
    return {axiom.id: by_argument(axiom, [index]) for axiom in axioms}
