"""A formula, and the ways of running it that have passed their checks against floats."""

from functools import cached_property

from verifier.axioms.declare import Axiom
from verifier.axioms.manipulation import no_free_ridership
from verifier.engine.outcomes import Proved, Unproved
from verifier.formula.loaded import Formula
from verifier.model.budget import MS, Budget, Exhausted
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
    """A loaded formula with its traces, each made when it is first needed and shared by axioms."""

    def __init__(self, formula: Formula, goals: list[str] | None = None) -> None:
        self.formula, self.tracer, self._solver = formula, Tracer(formula), Solver(goals)

    @cached_property
    def cost(self) -> Cost:
        return Cost(self.formula)

    @cached_property
    def fixed_shapes(self) -> FixedShapes:
        no_free_riders = isinstance(self.prove(no_free_ridership), Proved)
        return FixedShapes(self.formula, self.tracer, self._solver, lambda: no_free_riders)

    @cached_property
    def any_shape(self) -> GenericIndex | Refusal:
        """The term for all sizes, or why there is none."""
        too_large = Refusal("is too large an expression to follow")
        try:
            index = Budget(_TRACING).run(
                lambda: GenericIndex(self.formula, self.tracer, self._solver)
            )
        except Refusal as refusal:
            return refusal
        except (TooLarge, RecursionError):
            return too_large
        return too_large if isinstance(index, Exhausted) else index

    def prove(self, axiom: Axiom, *others: "TracedFormula") -> Proved | Unproved:
        """The all-sizes prover alone. It runs no search, and speaks of exact arithmetic."""
        indices: list[GenericIndex] = []
        for traced in (self, *others):
            if isinstance(traced.any_shape, Refusal):
                return Unproved(str(traced.any_shape))
            indices.append(traced.any_shape)
        out_of_work = Unproved("the prover's budget ran out")
        try:
            steps = Budget(_PROVING).run(lambda: prove(axiom, indices))
        except NotShown as why:
            return Unproved(str(why))
        except RecursionError:
            return out_of_work
        return out_of_work if isinstance(steps, Exhausted) else Proved(steps)

    def proof(self, axiom: Axiom, *others: "TracedFormula") -> tuple[Step, ...] | str:
        outcome = self.prove(axiom, *others)
        return outcome.steps if isinstance(outcome, Proved) else outcome.reason
