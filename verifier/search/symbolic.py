"""Asking Z3 for a counterexample of one shape. Whatever it offers is replayed."""

from collections.abc import Callable, Sequence

from verifier.formula import terms
from verifier.formula.paths import Refusal
from verifier.formula.terms import TRUE, Term
from verifier.model.problem import Shape
from verifier.model.witness import Witness
from verifier.model.work import Budget
from verifier.proof.bounded import Instance, ShapeQuery, holds_in_outline
from verifier.proof.cases import Undecided
from verifier.proof.fixed import FixedShapes
from verifier.proof.solver import Solver
from verifier.search.trial import Finding, Trial

Narrowing = Callable[[Instance], Term]


class Symbolic:
    def __init__(self, trial: Trial, formulas: Sequence[FixedShapes], solver: Solver) -> None:
        self._trial, self._formulas, self._solver = trial, formulas, solver
        self._queries: dict[Shape, ShapeQuery | Undecided] = {}
        self.cleared: set[Shape] = set()
        """The shapes at which the axiom holds for every count."""

    def find(
        self, shape: Shape, work: int, narrowing: Narrowing | None = None, on: Trial | None = None
    ) -> Finding | None:
        """A confirmed violation within the limits of the trial. None only if there is none.

        Raises `Undecided` otherwise.
        """
        if shape in self.cleared:
            return None
        trial, found = on or self._trial, []
        limits = trial.limits

        def accept(witness: Witness) -> bool:
            found.append(trial.rerun(witness))
            return trial.confirm(found[-1]) is not None

        def extra(instance: Instance) -> Term:
            parts = [narrowing(instance) if narrowing else TRUE]
            if limits.max_streams:
                parts.append(terms.le(terms.add(*instance.counts), terms.const(limits.max_streams)))
            if limits.step > 1:
                steps = [terms.div(x, terms.const(limits.step)) for x in instance.counts]
                parts += [terms.eq(x, terms.floor(x)) for x in steps]
            return terms.both(*parts)

        with Budget(work):
            if min(shape) == 1 and shape not in self._queries and self._in_outline(shape):
                self.cleared.add(shape)
                return None
            try:
                witness = self._query(shape).find(accept, max(work // 2, 50_000), extra)
            except RecursionError:
                raise Undecided("the formula is too deep an expression for Z3") from None
            if witness is None and not (narrowing or limits.max_streams or limits.step > 1):
                self.cleared.add(shape)
            return found[-1] if witness else None
        raise Undecided("Z3's budget ran out")

    def _in_outline(self, shape: Shape) -> bool:
        axiom, tolerance = self._trial.axiom, self._trial.options.tolerance
        return holds_in_outline(axiom, self._formulas, shape, tolerance, self._solver)

    def _query(self, shape: Shape) -> ShapeQuery:
        if shape not in self._queries:
            trial = self._trial
            try:
                self._queries[shape] = ShapeQuery(
                    trial.axiom, self._formulas, shape, trial.options.tolerance, self._solver
                )
            except Refusal as refusal:
                self._queries[shape] = Undecided(str(refusal))
            except Undecided as undecided:
                self._queries[shape] = undecided
        query = self._queries[shape]
        if isinstance(query, Undecided):
            raise query
        return query
