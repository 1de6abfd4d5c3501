"""The order of work for one axiom."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from verifier.axioms.declare import Axiom
from verifier.engine.subject import Subject
from verifier.engine.verdicts import Verdicts
from verifier.model.problem import Shape
from verifier.model.request import Limits, Options
from verifier.model.results import Result, Step
from verifier.model.witness import shape_order, shapes_before
from verifier.model.work import MS, Budget
from verifier.proof.cases import Undecided
from verifier.proof.generic import GenericIndex
from verifier.proof.solver import Solver
from verifier.search.aimed import Aim
from verifier.search.landmarks import landmarks
from verifier.search.minimise import Minimiser
from verifier.search.sampling import sample
from verifier.search.symbolic import Symbolic
from verifier.search.trial import Finding, Trial
from verifier.search.values import Values
from verifier.search.worst import Worst, closed

_TINY = shapes_before((1, 4))
_SMALL = [(3, 2), (2, 3), (4, 2), (2, 4), (3, 3)]
_LARGEST_SIDE = 4
_SOLVING_TINY, _SOLVING = 150 * MS, 1200 * MS


class Decision:
    def __init__(
        self, axiom: Axiom, subjects: Sequence[Subject], options: Options, goals: list[str] | None
    ) -> None:
        self._axiom, self._subjects, self._options = axiom, subjects, options
        self._values = [Values(s.formula, s.tracer, s.cost) for s in subjects]
        self._trial = Trial(axiom, self._values, options)
        for subject in subjects:
            subject.fixed_shapes.paid.clear()
        self._symbolic = Symbolic(self._trial, [s.fixed_shapes for s in subjects], Solver(goals))
        self._minimiser = Minimiser(self._trial, self._symbolic, lambda: self._aim)
        self._say = Verdicts(self._trial)
        self._undecided: dict[Shape, str] = {}
        self._beyond: Finding | None = None

    def results(self) -> Iterator[Result]:
        """Each is a true verdict, for a run that is cut short. The last one is the best."""
        method, found = "enumeration", self._enumerate(_TINY, 8 * MS, extra_streams=2)
        steps: tuple[Step, ...] | str = ""
        if not found:
            steps = self._subjects[0].proof(self._axiom, *self._subjects[1:])
        if not found and not isinstance(steps, str):
            # A proof speaks of exact arithmetic, so take a quick look at the real function too.
            method = "aimed search"
            found = self._aim.counts_near(Budget(8 * MS)) or self._aim.crowds(Budget(3 * MS), 64)
            if not found and self._trial.cases:
                yield self._say.proved(steps)
                return
        if not found:
            method, found = "enumeration", self._enumerate(_TINY[3:], 25 * MS, extra_streams=4)
        if not found:
            method, found = "aimed search", self._aim.counts_near(Budget(40 * MS))
        if not found:
            method, found = "z3", self._solve(_TINY, _SOLVING_TINY)
        if not found:
            method, found = self._search()
        if not found and not isinstance(steps, str) and self._trial.cases:
            yield self._say.proved(steps)
            return
        unproved = steps if isinstance(steps, str) else ""
        for side in range(2, _LARGEST_SIDE + 1):
            if found or (self._undecided and side > 2):
                break
            yield self._say.holds(self._symbolic.cleared, unproved, "the run ended", self._beyond)
            shapes = [(n + 1, m + 1) for n in range(side) for m in range(side)]
            method, found = "z3", self._solve(sorted(shapes, key=shape_order), self._work_for(side))
        if found:
            yield from self._violated(found, method)
        else:
            first = min(self._undecided, key=shape_order, default=None)
            obstacle = "at {}x{} {}".format(*first, self._undecided[first]) if first else ""
            yield self._say.holds(self._symbolic.cleared, unproved, obstacle, self._beyond)

    @staticmethod
    def _work_for(side: int) -> int:
        return _SOLVING if side == 3 else _SOLVING // 2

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
    def _aim(self) -> Aim:
        return Aim(self._trial, self._landmarks)

    def _enumerate(
        self, shapes: Sequence[Shape], work: int, extra_streams: float
    ) -> Finding | None:
        limits = self._options.limits
        for shape in filter(limits.fits, shapes):
            total = (shape[1] + extra_streams) * limits.step
            if found := self._minimiser.enumeration(shape).smallest(Budget(work), total):
                return found
        return None

    def _search(self) -> tuple[str, Finding | None]:
        aim = self._aim
        if found := self._enumerate(_SMALL, 25 * MS, extra_streams=3):
            return "enumeration", found
        crowds = 20 * MS + min(max(self._landmarks, default=0) * 10 * MS, 500 * MS)
        if found := aim.counts_near(Budget(160 * MS)) or aim.crowds(Budget(crowds)):
            return "aimed search", found
        if found := self._enumerate([*_TINY[1:], *_SMALL], 15 * MS, extra_streams=30):
            return "enumeration", found
        return "hypothesis", sample(self._trial, aim.counts, Budget(300 * MS))

    def _solve(self, shapes: Sequence[Shape], work: int) -> Finding | None:
        """Z3, shape by shape. It skips a shape that contains one that it could not decide."""
        budget, limits = Budget(work), self._options.limits
        self._undecided = {}
        for shape in filter(limits.fits, shapes):
            if shape in self._symbolic.cleared:
                continue
            if any(n <= shape[0] and m <= shape[1] and n > 1 < m for n, m in self._undecided):
                continue
            try:
                if not budget.left:
                    raise Undecided("Z3's budget ran out")
                share = max(work - budget.spent, work // 4)
                found = self._symbolic.find(shape, share, on=self._unlimited)
                if found and self._unlimited is not self._trial:
                    self._beyond = self._beyond or found
                    found = self._symbolic.find(shape, share)
            except Undecided as why:
                self._undecided[shape] = str(why)
                continue
            if found:
                return found
        return None

    @cached_property
    def _unlimited(self) -> Trial:
        return self._within(Limits())

    def _within(self, limits: Limits) -> Trial:
        if limits == self._options.limits:
            return self._trial
        return Trial(self._axiom, self._values, replace(self._options, limits=limits))

    def _violated(self, found: Finding, method: str) -> Iterator[Result]:
        yield self._say.violated(found, method, "the run ended before it was minimised")
        found, doubt = self._minimiser.smallest(found)
        if self._options.worst and found.gap:
            yield self._say.violated(found, method, "the run ended before the search for the worst")
            trial = self._within(closed(self._options.limits, found))
            worst = Worst(trial, self._symbolic, Aim(trial, self._landmarks), found)
            doubt = worst.search()
            yield Verdicts(trial).worst(worst.best, doubt)
            return
        if doubt is None and self._unlimited is not self._trial:
            free = Minimiser(
                self._unlimited, self._symbolic, lambda: Aim(self._unlimited, self._landmarks)
            )
            smallest, doubt = free.smallest(found)
            if smallest.size < found.size:
                doubt = "it is the smallest within the limits, but a smaller one lies outside them"
        yield self._say.violated(found, method, doubt)
