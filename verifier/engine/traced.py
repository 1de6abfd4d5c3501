"""A formula, and the ways of running it that have passed their checks against floats."""

from contextlib import suppress
from functools import cached_property

from verifier.axioms.declare import Axiom
from verifier.axioms.manipulation import no_free_ridership
from verifier.formula.loaded import Formula
from verifier.model.budget import MS, Budget
from verifier.model.results import Step
from verifier.proof.all_sizes.arguments import NotShown, prove
from verifier.proof.all_sizes.generic import GenericIndex
from verifier.proof.bounded.fixed import FixedShapes
from verifier.proof.logic.algebra import TooLarge
from verifier.proof.logic.solver import Solver
from verifier.search.instances.cost import Cost
from verifier.tracing.core.paths import Refusal
from verifier.tracing.trace import Tracer

_TRACING, _PROVING = 2000 * MS, 1500 * MS


class TracedFormula:
    def __init__(self, formula: Formula, goals: list[str] | None = None) -> None:
        self.formula, self.tracer, self._solver = formula, Tracer(formula), Solver(goals)
        self.fixed_shapes = FixedShapes(
            formula, self.tracer, self._solver, lambda: self._no_free_riders
        )

    @cached_property
    def cost(self) -> Cost:
        return Cost(self.formula)

    @cached_property
    def any_shape(self) -> GenericIndex | Refusal:
        """The term for all sizes, or why there is none."""
        with Budget(_TRACING), suppress(TooLarge, RecursionError):
            try:
                return GenericIndex(self.formula, self.tracer, self._solver)
            except Refusal as refusal:
                return refusal
        return Refusal("is too large an expression to follow")

    def proof(self, axiom: Axiom, *others: "TracedFormula") -> tuple[Step, ...] | str:
        """The steps of a proof for all sizes, or why there is none."""
        indices = []
        for subject in (self, *others):
            if isinstance(subject.any_shape, Refusal):
                return str(subject.any_shape)
            indices.append(subject.any_shape)
        with Budget(_PROVING), suppress(RecursionError):
            try:
                return prove(axiom, indices)
            except NotShown as why:
                return str(why)
        return "the prover's budget ran out"

    @cached_property
    def _no_free_riders(self) -> bool:
        return not isinstance(self.proof(no_free_ridership), str)
