"""Theorem 1(a), from right to left, for all sizes."""

from dataclasses import replace

from verifier.model.results import Result, Verdict
from verifier.paper.checked import Checked
from verifier.proof.all_sizes.weighted import every_weighted_index
from verifier.proof.outcomes import Proved, Unproved

_SCOPE, _METHOD = "all sizes, all counts and all weights", "all-sizes prover"
_ADJECTIVES = {
    "well-defined": "well defined",
    "homogeneity": "homogeneous",
    "additivity": "additive",
}


def check_every_weighted_index() -> list[Checked]:
    return [_checked(axiom, proof) for axiom, proof in every_weighted_index().items()]


def _checked(axiom: str, proof: Proved | Unproved) -> Checked:
    statement = f"every weighted index is {_ADJECTIVES[axiom]}"
    undecided = Checked(statement=statement, holds=None, scope=_SCOPE, method=_METHOD)
    if isinstance(proof, Unproved):
        return replace(undecided, witness=proof.reason)
    result = Result(
        axiom=axiom, verdict=Verdict.PROVED, scope=_SCOPE, method=_METHOD, steps=proof.steps
    )
    return replace(undecided, holds=True, proof=result)
