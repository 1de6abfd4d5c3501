"""The searches for a counterexample to one axiom, in order and with their budgets."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, lru_cache

from verifier.axioms.declare import Axiom, Definition
from verifier.engine.outcomes import Refuted
from verifier.engine.traced import TracedFormula
from verifier.model.budget import MS, Budget
from verifier.model.problem import Shape
from verifier.model.request import Options
from verifier.model.witness import shapes_before
from verifier.proof.all_sizes.generic import GenericIndex
from verifier.proof.logic.solver import Solver
from verifier.search.finding.aimed import LandmarkSearch
from verifier.search.finding.by_solver import ShapeSweep, SolverSearch
from verifier.search.finding.enumeration import Enumerations
from verifier.search.finding.landmarks import landmarks
from verifier.search.finding.sampling import sample
from verifier.search.instances.scores import ScoreCache
from verifier.search.instances.tester import Tester, Violation

_TINY = shapes_before((1, 4))
_SMALL = [(3, 2), (2, 3), (4, 2), (2, 4), (3, 3)]
Stage = tuple[str, Callable[[], Violation | None]]
"""A method's name, and one search by it."""


def first(stages: Iterable[Stage]) -> Refuted | None:
    for method, search in stages:
        if found := search():
            return Refuted(found, method)
    return None


class Searches:
    """Each search goes on where its last stage stopped, and all count their cases on one tester."""

    def __init__(
        self,
        axiom: Axiom,
        formulas: Sequence[TracedFormula],
        options: Options,
        goals: list[str] | None = None,
    ) -> None:
        self._formulas, self._goals = tuple(formulas), goals
        scores = [ScoreCache(x.formula, x.tracer, x.cost) for x in formulas]
        self.tester = Tester(axiom, scores, options)
        self.enumerations = Enumerations(self.tester)

    @cached_property
    def by_solver(self) -> SolverSearch:
        shapes = [formula.fixed_shapes for formula in self._formulas]
        return SolverSearch(self.tester, shapes, Solver(self._goals))

    @cached_property
    def shapes(self) -> ShapeSweep:
        return ShapeSweep(self.tester, self.by_solver)

    @cached_property
    def landmarks(self) -> dict[int, float]:
        definition = self.tester.axiom.definition
        built_in = definition.__module__.startswith("verifier.")
        return _landmarks(self._formulas, None if built_in else definition)

    @cached_property
    def aimed(self) -> LandmarkSearch:
        return LandmarkSearch(self.tester, self.landmarks)

    def tiny(self) -> Iterator[Stage]:
        yield "enumeration", lambda: self._enumerate(_TINY, 7 * MS, extra_streams=2)

    def glance(self) -> Iterator[Stage]:
        yield "aimed search", lambda: self.aimed.sweep(Budget(3 * MS))
        yield "aimed search", lambda: self.aimed.counts_near(Budget(6 * MS))
        yield "aimed search", lambda: self.aimed.crowds(Budget(2 * MS), 64)

    def thorough(self) -> Iterator[Stage]:
        aimed, enumerate_ = self.aimed, self._enumerate
        # A slow formula gets more work where it counts most: at its landmarks.
        price = max(scores.cost.of(4, 4) for scores in self.tester.formulas)
        sweeping = min(60 * MS + 800 * price, 400 * MS)
        crowds = 20 * MS + min(max(self.landmarks, default=0) * 10 * MS, 500 * MS)
        yield "enumeration", lambda: enumerate_(_TINY[3:], 25 * MS, extra_streams=4)
        yield "aimed search", lambda: aimed.sweep(Budget(sweeping))
        yield "aimed search", lambda: aimed.counts_near(Budget(40 * MS))
        yield "z3", lambda: self.shapes.solve(_TINY, 150 * MS)
        yield "enumeration", lambda: enumerate_(_SMALL, 25 * MS, extra_streams=3)
        yield "aimed search", lambda: aimed.counts_near(Budget(80 * MS))
        yield "aimed search", lambda: aimed.crowds(Budget(crowds))
        yield "aimed search", lambda: aimed.middling(Budget(150 * MS))
        yield "enumeration", lambda: enumerate_([*_TINY[1:], *_SMALL], 12 * MS, extra_streams=30)
        yield "hypothesis", lambda: sample(self.tester, aimed.counts, 250 * MS)

    def _enumerate(
        self, shapes: Sequence[Shape], work: int, extra_streams: float
    ) -> Violation | None:
        limits = self.tester.limits
        for shape in filter(limits.fits, shapes):
            total = (shape[1] + extra_streams) * limits.step
            if found := self.enumerations.of(shape).smallest(Budget(work), total):
                return found
        return None


@lru_cache(maxsize=2)
def _landmarks(formulas: tuple[TracedFormula, ...], axiom: Definition | None) -> dict[int, float]:
    generic = [x.any_shape for x in formulas if isinstance(x.any_shape, GenericIndex)]
    traced = [term for x in generic for term in (x.term, x.trace.finite)]
    return landmarks([x.formula for x in formulas], traced, axiom)
