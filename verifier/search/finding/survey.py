"""Problems that take each of a term's branches, with the real function run on each.

A proof speaks of the term. A slip on a path that no usual problem takes shows only in such a run.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, zip_longest

import numpy as np

from verifier.formula.loaded import Floats, Formula
from verifier.model.budget import MS, Budget, meter
from verifier.model.problem import Problem, Shape
from verifier.model.witness import Witness
from verifier.proof import samples
from verifier.search.finding.enumeration import matrices
from verifier.search.finding.planted import LARGEST_SIDE, Planter, rows_of
from verifier.search.instances.cost import Cost
from verifier.search.instances.term import Stack, TermModel
from verifier.terms import terms
from verifier.terms.evaluate import Evaluator
from verifier.terms.ops import Op
from verifier.terms.terms import Term
from verifier.tracing.core.context import Path
from verifier.tracing.core.paths import Refusal

_EXAMPLES, _MOST_CONDITIONS, _STACK = 8, 80, 96
_MOST_CELLS = 2_000_000
_TINY = (((1, 1), 1), ((2, 1), 1), ((1, 2), 3), ((2, 1), 3), ((2, 2), 2), ((3, 1), 2), ((2, 2), 3))
"""Shapes, each with a total."""


@dataclass(frozen=True)
class Survey:
    leads: tuple[Witness, ...] = ()
    """Problems on the rare branches."""
    suspects: tuple[Witness, ...] = ()
    """Problems on which the real function gives no index, though the term does."""
    float_fault: str | None = None
    """What went wrong on the first of them."""
    never_ran: tuple[Path, ...] = ()
    refusal: Refusal | None = None
    """How the real function differs from the term, if it was seen to."""


def survey(
    formula: Formula, model: TermModel, cost: Cost, landmarks: Mapping[int, float]
) -> Survey:
    paths = [path for path in model.index.trace.paths if path.branches]
    reach = _Reach(model, cost, landmarks, [path.condition for path in paths])
    reach.search()
    ran: set[Term] = set()
    suspects: list[Floats] = []
    float_fault = None
    for t, condition in _to_run(reach, model, cost):
        try:
            outcome = _compared(formula, model, t)
        except Refusal as refusal:
            return Survey(_witnesses([t, *reach.rare]), refusal=refusal)
        if isinstance(outcome, samples.FloatFault):
            suspects.append(t)
            float_fault = float_fault or outcome.why
        if condition and not isinstance(outcome, samples.Unfinished):
            ran.add(condition)
    never_ran = tuple(path for path in paths if path.condition not in ran)
    return Survey(_witnesses(reach.rare), _witnesses(suspects), float_fault, never_ran)


def _to_run(reach: "_Reach", model: TermModel, cost: Cost) -> Iterator[tuple[Floats, Term | None]]:
    """One problem for each path. Then, on a budget, more for each branch and the tiniest ones."""
    for condition in reach.of_paths:
        for t in reach.examples[condition][:1]:
            yield t, condition
    further = _in_turns([examples[:3] for examples in reach.examples.values()])
    if model.price(4) < cost.of(4, 4):  # The searches will then not run these on the real function.
        tiny = [np.array(rows, float) for size in _TINY for rows in matrices(*size)]
        further = _in_turns([further, tiny])
    budget = Budget(40 * MS)
    for t in further:
        if budget.left:
            meter.charge(cost.at(Problem.of(rows_of(t))) + model.price(t.size))
            yield t, None


def _compared(formula: Formula, model: TermModel, t: Floats) -> samples.Comparison:
    index, labels = model.index, np.arange(t.shape[1])
    value = Evaluator.on(t, labels, index.parameters.values)
    return samples.compare(formula, t, labels.tolist(), index.trace, index.domain, value)


def _in_turns(lists: list[list[Floats]]) -> list[Floats]:
    return [t for t in chain(*zip_longest(*lists)) if t is not None]


def _witnesses(problems: list[Floats]) -> tuple[Witness, ...]:
    return tuple(dict.fromkeys(Witness(Problem.of(rows_of(t)).streams, ()) for t in problems))


def _branches(model: TermModel) -> list[Term]:
    """Both sides of each choice in the terms, and of being defined. Some cell is to take it."""
    tests = [part.args[0] for part in model.parts if part.op is Op.ITE]
    tests += [terms.lt(*part.args) for part in model.parts if part.op in (Op.MIN, Op.MAX)]
    for part in model.parts:  # A product of masks is a conjunction.
        if part.op is Op.MUL:
            masks = [x.args[0] for x in part.args if x.op is Op.ITE and x.args[2] is terms.ZERO]
            tests += [terms.both(*masks)] if len(masks) > 1 else []
    sides = [side for test in (*tests, model.finite) for side in (test, terms.negate(test))]
    return [side for side in sides if side.op is not Op.BOOL][-_MOST_CONDITIONS:]


class _Reach:
    """Looks for problems of the domain that meet each condition, on the term alone."""

    def __init__(
        self, model: TermModel, cost: Cost, landmarks: Mapping[int, float], of_paths: list[Term]
    ) -> None:
        self._model, self._cost, self._landmarks, self.of_paths = model, cost, landmarks, of_paths
        conditions = [*of_paths, *_branches(model)]
        if model.domain is not terms.TRUE:
            conditions.append(model.domain)
        self.examples: dict[Term, list[Floats]] = {condition: [] for condition in conditions}
        self._rare: list[Term] = []

    @property
    def rare(self) -> list[Floats]:
        """Examples of the conditions that no plain, small problem meets."""
        return _in_turns([sorted(self.examples[x], key=np.size) for x in self._rare])

    @cached_property
    def _planter(self) -> Planter:
        return Planter(self._landmarks)

    def search(self) -> None:
        if not self.examples:
            return
        for size in (((2, 2), 4), ((1, 2), 5), ((3, 2), 3)):
            self._offer(np.array(list(matrices(*size)), float), list(self.examples))
        self._rare = [condition for condition, found in self.examples.items() if not found]
        self._rare = [x for x in self._rare if x in self.of_paths or self._is_possible(x)]
        budget = Budget(160 * MS)
        while budget.left and (wanted := self._with_fewer_than(_EXAMPLES)):
            stack = self._offer(self._planter.planted(self._planter.shape(), _STACK), wanted)
            for condition in [x for x in self._with_fewer_than(_EXAMPLES) if x.op is Op.AND][:3]:
                self._complete(condition, stack)
        budget = Budget(400 * MS if self.of_paths else 60 * MS)
        for shape in self._crowds():
            if not (budget.left and (wanted := self._with_fewer_than(1))):
                break
            count = max(1, min(_STACK, 40_000 // (shape[0] * shape[1])))
            ones = np.ones((1, *shape))
            self._offer(np.concatenate([ones, self._planter.planted(shape, count)]), wanted)

    def _complete(self, conjunction: Term, stack: Stack) -> None:
        """Where all parts but one are met, plant again. Chance rarely meets two exact values."""
        met = sum(stack.value(part) * 1 for part in conjunction.args)
        nearly = np.argwhere(
            np.broadcast_to(met, stack.problems.shape) == len(conjunction.args) - 1
        )
        if len(nearly):
            k, artist, user = nearly[len(nearly) // 2].tolist()
            problems = self._planter.replanted(stack.problems[k], artist, user, 2 * _STACK)
            self._offer(problems, [conjunction])

    def _is_possible(self, condition: Term) -> bool:
        """Guards against an empty user are common, and looking for one would be in vain."""
        return (
            Budget(10 * MS).run(lambda: self._model.index.in_domain.impossible(condition))
            is not True
        )

    def _with_fewer_than(self, count: int) -> list[Term]:
        return [condition for condition in self._rare if len(self.examples[condition]) < count]

    def _crowds(self) -> Iterator[Shape]:
        sizes = [size for size in self._landmarks if LARGEST_SIDE < size < _MOST_CELLS // 2]
        for size in sizes:
            for side in (size + 1, size, size + 2):
                yield from ((2, side), (side, 2), (1, side), (side, 1))
        few = [size for size in self._landmarks if size > 3][:4]
        yield from ((n + 1, m + 1) for n in few for m in few if n * m < _MOST_CELLS)

    def _offer(self, problems: Floats, wanted: list[Term]) -> Stack:
        model = self._model
        stack = model.on(problems)
        meter.charge(12 * len(wanted))
        inside = stack.meets(model.domain)
        defined = stack.meets(model.finite) & (stack.by_artist(model.score) > 0).any(axis=1)
        for condition in wanted:
            hits = np.flatnonzero(stack.meets(condition) & inside).tolist()
            if hits:
                t = problems[max(hits, key=defined.__getitem__)]
                if self._cost.is_workable(Problem.of(rows_of(t))):
                    self.examples[condition].append(t)
        return stack
