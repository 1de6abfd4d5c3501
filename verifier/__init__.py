"""Proofs and smallest counterexamples for the axioms of streaming payout formulas."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from verifier.api import Report, assert_satisfies, verify
    from verifier.axioms import (
        Axiom,
        Case,
        Claim,
        Fact,
        Problem,
        all_of,
        any_of,
        axiom,
        show,
        where,
    )
    from verifier.model.errors import VerifyError
    from verifier.model.results import Counterexample, Result, Verdict

__all__ = [
    "Axiom",
    "Case",
    "Claim",
    "Counterexample",
    "Fact",
    "Problem",
    "Report",
    "Result",
    "Verdict",
    "VerifyError",
    "all_of",
    "any_of",
    "assert_satisfies",
    "axiom",
    "show",
    "verify",
    "where",
]

# The lightest first: a name is taken from the first that has it.
_HOMES = ("model.errors", "model.results", "axioms", "api")

if not TYPE_CHECKING:  # Hidden from type checkers, which would accept any misspelt name.

    def __getattr__(name):
        """Import on first use, so that the command line does not pay for what it does not use."""
        if name in __all__:
            for home in _HOMES:
                if hasattr(module := import_module(f"{__name__}.{home}"), name):
                    return getattr(module, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__():
        return sorted({*globals(), *__all__})
