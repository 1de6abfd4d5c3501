"""The order of work for one axiom."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from itertools import chain, product, takewhile

from verifier.axioms.declare import Axiom
from verifier.engine.outcomes import Open, Proved, Refuted, Unproved
from verifier.engine.searches import Searches, first
from verifier.engine.traced import TracedFormula
from verifier.engine.violated import refined
from verifier.engine.wording import Wording
from verifier.model.budget import MS
from verifier.model.request import Options
from verifier.model.results import Result
from verifier.model.witness import shape_order

Outcome = Proved | Refuted | Open


def decide(
    axiom: Axiom,
    formulas: Sequence[TracedFormula],
    options: Options,
    goals: list[str] | None = None,
) -> Iterator[Result]:
    """Each result is a true verdict, for a run that is cut short. The last one is the best.

    `formulas` has two for a comparison. `goals` collects what Z3 found unsatisfiable.
    """
    work = _Work(axiom, formulas, Searches(axiom, formulas, options, goals))
    for phase in PHASES:
        match phase(work):
            case Refuted() as refuted:
                yield from refined(work.searches, refuted)
                return
            case Proved(steps):
                yield work.wording.proved(steps)
                return
            case Open(tested=True) if not work.tester.by_rounding:
                yield work.holds("the run ended")
    yield work.holds(work.searches.shapes.obstacle)


class _Work:
    """What the phases share."""

    def __init__(self, axiom: Axiom, formulas: Sequence[TracedFormula], searches: Searches) -> None:
        self._axiom, self._formulas = axiom, formulas
        self.searches, self.tester = searches, searches.tester
        self.wording = Wording(self.tester)

    @cached_property
    def proof(self) -> Proved | Unproved:
        return self._formulas[0].prove(self._axiom, *self._formulas[1:])

    def holds(self, obstacle: str) -> Result:
        unproved = self.proof.reason if isinstance(self.proof, Unproved) else ""
        cleared, beyond = self.searches.by_solver.cleared, self.searches.shapes.beyond
        return self.wording.holds(cleared, unproved, obstacle, beyond)


def _try_tiny_problems(work: _Work) -> Outcome:
    return first(work.searches.tiny()) or Open()


def _prove_for_all_sizes(work: _Work) -> Outcome:
    """A proof speaks of exact arithmetic, so it stands only after a look at the real function."""
    if isinstance(work.proof, Unproved):
        return Open()
    searches, tester = work.searches, work.tester
    # The proof is empty if the axiom never applied, so look until it does.
    further = chain(*(searches.glance() for _ in range(5)), searches.thorough())
    if refuted := first(chain(searches.glance(), takewhile(lambda _: not tester.cases, further))):
        return refuted
    return work.proof if tester.cases and not tester.by_rounding else Open()


def _search(work: _Work) -> Outcome:
    if isinstance(work.proof, Proved):
        return Open(tested=True)
    return first(work.searches.thorough()) or Open(tested=True)


def _prove_up_to(side: int, budget: int, work: _Work) -> Outcome:
    """Z3 at every shape up to a square. Beyond 2x2 it goes on only while nothing is undecided."""
    sweep = work.searches.shapes
    if side > 2 and sweep.obstacle:
        return Open()
    shapes = sorted(product(range(1, side + 1), range(1, side + 1)), key=shape_order)
    found = sweep.solve(shapes, budget)
    return Refuted(found, "z3") if found else Open(tested=not sweep.obstacle)


def _admit_rounding(work: _Work) -> Outcome:
    """The last resort: a violation on floats where exact arithmetic gives other scores."""
    if not work.tester.by_rounding:
        return Open()
    work.tester.admit_rounding()
    return Refuted(work.tester.by_rounding, "search")


PHASES: tuple[Callable[[_Work], Outcome], ...] = (
    _try_tiny_problems,
    _prove_for_all_sizes,
    _search,
    partial(_prove_up_to, 2, 600 * MS),
    partial(_prove_up_to, 3, 1200 * MS),
    partial(_prove_up_to, 4, 600 * MS),
    _admit_rounding,
)
