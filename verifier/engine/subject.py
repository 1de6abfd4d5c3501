"""A formula, and the ways of running it that have passed their checks against floats."""

from contextlib import suppress
from functools import cached_property

from verifier.axioms.declare import Axiom
from verifier.axioms.manipulation import no_free_ridership
from verifier.formula.floats import Formula
from verifier.formula.paths import Refusal
from verifier.formula.trace import Tracer
from verifier.model.results import Step
from verifier.model.work import MS, Budget
from verifier.proof.algebra import TooLarge
from verifier.proof.arguments import NotShown, prove
from verifier.proof.fixed import FixedShapes
from verifier.proof.generic import GenericIndex
from verifier.proof.solver import Solver
from verifier.search.cost import Cost

_TRACING, _PROVING = 2000 * MS, 1500 * MS


class Subject:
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

    def proof(self, axiom: Axiom, *others: "Subject") -> tuple[Step, ...] | str:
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
