"""A formula, and the ways of running it that have passed their checks against floats."""

from contextlib import suppress
from functools import cached_property

from verifier.formula.floats import Formula
from verifier.formula.paths import Refusal
from verifier.formula.trace import Tracer
from verifier.model.work import SECOND, Budget
from verifier.proof.algebra import TooLarge
from verifier.proof.fixed import FixedShapes
from verifier.proof.generic import GenericIndex
from verifier.proof.solver import Solver
from verifier.search.cost import Cost


class Subject:
    def __init__(self, formula: Formula, goals: list[str] | None = None) -> None:
        self.formula, self.tracer, self._solver = formula, Tracer(formula), Solver(goals)
        self.fixed_shapes = FixedShapes(formula, self.tracer, self._solver)

    @cached_property
    def cost(self) -> Cost:
        return Cost(self.formula)

    @cached_property
    def any_shape(self) -> GenericIndex | Refusal:
        """The term for all sizes, or why there is none."""
        with Budget(2 * SECOND), suppress(TooLarge, RecursionError):
            try:
                return GenericIndex(self.formula, self.tracer, self._solver)
            except Refusal as refusal:
                return refusal
        return Refusal("is too large an expression to follow")
