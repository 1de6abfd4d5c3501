"""A formula for all sizes at once: its term, checked against floats, and its normal forms."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from verifier.formula import terms
from verifier.formula.evaluate import Evaluator
from verifier.formula.floats import Formula
from verifier.formula.paths import Refusal
from verifier.formula.terms import ARTIST, LABEL, ONE, SIZE, STREAMS, TRUE, USER, ZERO, Term, le, lt
from verifier.formula.trace import Tracer, generic_inputs
from verifier.proof import samples
from verifier.proof.prover import Prover
from verifier.proof.solver import Solver

PROBLEM = terms.both(le(ZERO, STREAMS), le(ZERO, LABEL), *(le(ONE, n) for n in SIZE.values()))
"""True of every cell of every problem. That every user has a stream is one of the `laws`."""
_SAMPLES_FOR_GUESSES = 7


class GenericIndex:
    """Raises `Refusal` if the formula cannot be traced for all sizes."""

    def __init__(self, formula: Formula, tracer: Tracer, solver: Solver) -> None:
        problems = samples.of_any_shape()
        labels = [np.arange(t.shape[1]) * (1 + k % 2) for k, t in enumerate(problems)]
        values = [Evaluator.on(t, names) for t, names in zip(problems, labels, strict=True)]
        self.solver = solver
        anywhere = Prover(PROBLEM, solver, values[:_SAMPLES_FOR_GUESSES])
        try:
            domain: Term | None = tracer.domain(generic_inputs, anywhere.impossible)
        except Refusal:
            domain = None  # What holds on every problem holds on the domain.
        self.in_domain = anywhere.assuming(domain or TRUE)
        self.trace = tracer.index(generic_inputs, self.in_domain.impossible)
        self.term: Term = self.trace.scores[0]
        """The generic artist's score, as the user wrote it."""
        faults = [
            samples.cross_check(formula, t, names.tolist(), self.trace, domain, value)
            for t, names, value in zip(problems, labels, values, strict=True)
        ]
        self.float_fault = next(filter(None, faults), None)
        """Why the real function gave no index somewhere that the term does."""

    @cached_property
    def defined(self) -> Term:
        negative = terms.some(ARTIST, lt(self.term, ZERO))
        positive = lt(ZERO, terms.total(ARTIST, self.term))
        return terms.both(self.trace.finite, terms.negate(negative), positive)

    @cached_property
    def always_defined(self) -> bool:
        return all(
            self.in_domain.valid(goal)
            for goal in (
                self.trace.finite,
                le(ZERO, self.term),
                lt(ZERO, terms.total(ARTIST, self.term)),
            )
        )

    @cached_property
    def prover(self) -> Prover:
        """For the problems of the domain on which the index is defined."""
        return self.in_domain.assuming(TRUE if self.always_defined else self.defined)

    @cached_property
    def score(self) -> Term:
        return self.prover.simplify(self.term)

    @cached_property
    def total(self) -> Term:
        return self.prover.simplify(terms.total(ARTIST, self.term))

    @cached_property
    def reward(self) -> Term:
        return self.prover.simplify(terms.div(terms.mul(SIZE[USER], self.score), self.total))
