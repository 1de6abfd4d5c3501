"""The axioms, and the public interface through which ours and a user's own are declared."""

from verifier.axioms.case import Case
from verifier.axioms.declare import Axiom, Claim, Fact, all_of, any_of, axiom, where
from verifier.axioms.words import show
from verifier.model.problem import Problem

__all__ = [
    "Axiom",
    "Case",
    "Claim",
    "Fact",
    "Problem",
    "all_of",
    "any_of",
    "axiom",
    "show",
    "where",
]
