"""The order of work for one axiom."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import chain, takewhile

from verifier.axioms.declare import Axiom
from verifier.engine.traced import TracedFormula
from verifier.engine.wording import Wording
from verifier.model.budget import MS, Budget
from verifier.model.problem import Shape
from verifier.model.request import Limits, Options
from verifier.model.results import Result
from verifier.model.witness import shape_order, shapes_before
from verifier.proof.all_sizes.generic import GenericIndex
from verifier.proof.bounded.cases import Undecided
from verifier.proof.logic.solver import Solver
from verifier.search.finding.aimed import LandmarkSearch
from verifier.search.finding.by_solver import SolverSearch
from verifier.search.finding.landmarks import landmarks
from verifier.search.finding.sampling import sample
from verifier.search.instances.scores import ScoreCache
from verifier.search.instances.tester import Tester, Violation
from verifier.search.minimising.minimise import Minimiser
from verifier.search.minimising.worst import Worst, closed

_TINY = shapes_before((1, 4))
_SMALL = [(3, 2), (2, 3), (4, 2), (2, 4), (3, 3)]
_SOLVING = {2: 600 * MS, 3: 1200 * MS, 4: 600 * MS}
"""Z3's budget for the shapes up to each square."""
Stage = tuple[str, Callable[[], Violation | None]]


def _first(stages: Iterable[Stage]) -> tuple[Violation, str] | None:
    """The first counterexample, and the method that found it."""
    for method, search in stages:
        if found := search():
            return found, method
    return None


class Decision:
    def __init__(
        self,
        axiom: Axiom,
        subjects: Sequence[TracedFormula],
        options: Options,
        goals: list[str] | None,
    ) -> None:
        self._axiom, self._subjects, self._options = axiom, subjects, options
        self._values = [ScoreCache(s.formula, s.tracer, s.cost) for s in subjects]
        self._tester = Tester(axiom, self._values, options)
        for subject in subjects:
            subject.fixed_shapes.paid.clear()
        self._by_solver = SolverSearch(
            self._tester, [s.fixed_shapes for s in subjects], Solver(goals)
        )
        self._minimiser = Minimiser(self._tester, self._by_solver, lambda: self._near_landmarks)
        self._wording = Wording(self._tester)
        self._undecided: dict[Shape, str] = {}
        self._beyond: Violation | None = None

    def results(self) -> Iterator[Result]:
        """Each is a true verdict, for a run that is cut short. The last one is the best."""
        hit = _first([("enumeration", lambda: self._enumerate(_TINY, 7 * MS, extra_streams=2))])
        proof = "" if hit else self._subjects[0].proof(self._axiom, *self._subjects[1:])
        if not isinstance(proof, str):
            # A proof speaks of exact arithmetic, so take a quick look at the real function too.
            hit = _first(self._glance())
            if not hit and not self._tester.cases:
                # The proof is empty if the axiom never applied, so look until it does.
                stages = chain(*(self._glance() for _ in range(5)), self._searches())
                hit = _first(takewhile(lambda _: not self._tester.cases, stages))
            if not hit and self._tester.cases and not self._tester.by_rounding:
                yield self._wording.proved(proof)
                return
            proof = ""
        else:
            hit = hit or _first(self._searches())
        for side, work in _SOLVING.items():
            if hit or (self._undecided and side > 2):
                break
            if not self._tester.by_rounding:
                yield self._wording.holds(
                    self._by_solver.cleared, proof, "the run ended", self._beyond
                )
            shapes = [(n + 1, m + 1) for n in range(side) for m in range(side)]
            hit = _first([("z3", partial(self._solve, sorted(shapes, key=shape_order), work))])
        if not hit and self._tester.by_rounding:
            hit, self._tester.admits_rounding = (self._tester.by_rounding, "search"), True
        if hit:
            yield from self._violated(*hit)
        else:
            first = min(self._undecided, key=shape_order, default=None)
            obstacle = "at {}x{} {}".format(*first, self._undecided[first]) if first else ""
            yield self._wording.holds(self._by_solver.cleared, proof, obstacle, self._beyond)

    def _glance(self) -> Iterator[Stage]:
        yield "aimed search", lambda: self._near_landmarks.sweep(Budget(3 * MS))
        yield "aimed search", lambda: self._near_landmarks.counts_near(Budget(6 * MS))
        yield "aimed search", lambda: self._near_landmarks.crowds(Budget(2 * MS), 64)

    def _searches(self) -> Iterator[Stage]:
        aim, enumerate_ = self._near_landmarks, self._enumerate
        # A slow formula gets more work where it counts most: at its landmarks.
        sweeping = min(60 * MS + 800 * max(v.cost.of(4, 4) for v in self._values), 400 * MS)
        crowds = 20 * MS + min(max(self._landmarks, default=0) * 10 * MS, 500 * MS)
        yield "enumeration", lambda: enumerate_(_TINY[3:], 25 * MS, extra_streams=4)
        yield "aimed search", lambda: aim.sweep(Budget(sweeping))
        yield "aimed search", lambda: aim.counts_near(Budget(40 * MS))
        yield "z3", lambda: self._solve(_TINY, 150 * MS)
        yield "enumeration", lambda: enumerate_(_SMALL, 25 * MS, extra_streams=3)
        yield "aimed search", lambda: aim.counts_near(Budget(80 * MS))
        yield "aimed search", lambda: aim.crowds(Budget(crowds))
        yield "aimed search", lambda: aim.middling(Budget(150 * MS))
        yield "enumeration", lambda: enumerate_([*_TINY[1:], *_SMALL], 12 * MS, extra_streams=30)
        yield "hypothesis", lambda: sample(self._tester, aim.counts, 250 * MS)

    @cached_property
    def _landmarks(self) -> dict[int, float]:
        generic = [s.any_shape for s in self._subjects]
        traced = [
            x for g in generic if isinstance(g, GenericIndex) for x in (g.term, g.trace.finite)
        ]
        own = self._axiom.definition.__module__.startswith("verifier.")
        formulas = [s.formula for s in self._subjects]
        return landmarks(formulas, traced, None if own else self._axiom.definition)

    @cached_property
    def _near_landmarks(self) -> LandmarkSearch:
        return LandmarkSearch(self._tester, self._landmarks)

    def _enumerate(
        self, shapes: Sequence[Shape], work: int, extra_streams: float
    ) -> Violation | None:
        limits = self._options.limits
        for shape in filter(limits.fits, shapes):
            total = (shape[1] + extra_streams) * limits.step
            if found := self._minimiser.enumeration(shape).smallest(Budget(work), total):
                return found
        return None

    def _solve(self, shapes: Sequence[Shape], work: int) -> Violation | None:
        """Z3, shape by shape. It skips a shape that contains one that it could not decide."""
        budget, limits = Budget(work), self._options.limits
        self._undecided = {}
        for shape in filter(limits.fits, shapes):
            if shape in self._by_solver.cleared:
                continue
            if any(n <= shape[0] and m <= shape[1] and n > 1 < m for n, m in self._undecided):
                continue
            try:
                if not budget.left:
                    raise Undecided("Z3's budget ran out")
                share = max(work - budget.spent, work // 4)
                found = self._by_solver.find(shape, share, on=self._unlimited)
                if found and self._unlimited is not self._tester:
                    self._beyond = self._beyond or found
                    found = self._by_solver.find(shape, share)
            except Undecided as why:
                self._undecided[shape] = str(why)
                continue
            if found:
                return found
        return None

    @cached_property
    def _unlimited(self) -> Tester:
        return self._within(Limits())

    def _within(self, limits: Limits) -> Tester:
        if limits == self._options.limits:
            return self._tester
        return Tester(self._axiom, self._values, replace(self._options, limits=limits))

    def _violated(self, found: Violation, method: str) -> Iterator[Result]:
        yield self._wording.violated(found, method, "the run ended before it was minimised")
        found, doubt = self._minimiser.smallest(found)
        if self._options.worst and found.gap:
            yield self._wording.violated(
                found, method, "the run ended before the search for the worst"
            )
            tester = self._within(closed(self._options.limits, found))
            tester.admits_rounding = self._tester.admits_rounding
            worst = Worst(tester, self._by_solver, LandmarkSearch(tester, self._landmarks), found)
            doubt = worst.search()
            yield Wording(tester).worst(worst.best, doubt)
            return
        if doubt is None and self._unlimited is not self._tester:
            self._unlimited.admits_rounding = self._tester.admits_rounding
            free = Minimiser(
                self._unlimited,
                self._by_solver,
                lambda: LandmarkSearch(self._unlimited, self._landmarks),
            )
            smallest, doubt = free.smallest(found)
            if smallest.size < found.size:
                doubt = "it is the smallest within the limits, but a smaller one lies outside them"
        yield self._wording.violated(found, method, doubt)
