"""A formula's scores on the data: from its term where that is safe, or else from the function."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from gmpy2 import mpq

from verifier.audit.plays import Floats, Plays
from verifier.audit.scores import dense
from verifier.audit.scores.arithmetic import Fractions, NotExact, Rounded, Values, as_floats
from verifier.audit.scores.sparse import NotSparse, Sparse
from verifier.axioms.declare import Axiom
from verifier.engine.traced import TracedFormula
from verifier.formula.loaded import Formula, Undefined
from verifier.model.errors import VerifyError
from verifier.model.problem import Problem
from verifier.proof.all_sizes.generic import PROBLEM, GenericIndex
from verifier.proof.logic.prover import Prover
from verifier.terms import terms
from verifier.terms.evaluate import Evaluator
from verifier.terms.ops import Op
from verifier.terms.terms import ARTIST, Term
from verifier.tracing.core.paths import Refusal
from verifier.tracing.trace import generic_inputs
from verifier.workers.watchdog import TooSlow, watchdog

_REPLAYED_CELLS = 250_000
"""Up to this size, the real function is run beside the term."""
_EXACT_CELLS = 10_000
"""Up to this size, a function with no term is run on fractions too."""
_MARKET_CELLS = 200_000
_SECONDS = 600
"""For one call of the function on real data."""


class OutsideDomain(Exception):
    pass


class Scorer:
    """Scores the data, and problems made from it. Raises `VerifyError` if it cannot be done."""

    def __init__(self, formula: Formula, data: Plays, memory: int) -> None:
        self.formula, self.data, self._memory = formula, data, memory
        self._subject = TracedFormula(formula)
        self._generic: GenericIndex | None = None
        self._domain = terms.TRUE
        self._work = len(data.count) + sum(data.shape)
        self.why_dense: str | None = None
        self.why_rounded: str | None = None
        """Why the data has no exact scores, once they were asked for."""
        try:
            self._go_sparse()
        except Refusal as refusal:
            self._generic, self.why_dense, self._work = None, str(refusal), data.cells // 4
            if (needed := dense.megabytes(data)) > memory:
                raise VerifyError(
                    f"{formula.name} cannot be evaluated on sparse data: {refusal}. The whole "
                    f"matrix of {data.shape[0]:,} artists by {data.shape[1]:,} users would need "
                    f"about {needed:,} MB, and the limit is {memory:,} MB. Write the formula with "
                    f"numpy's whole-array operations, or give --memory-limit {needed}."
                ) from None

    @property
    def term(self) -> Term | None:
        return self._generic.term if self._generic else None

    @property
    def noise(self) -> float:
        """In floats, a relative difference up to this is taken for rounding."""
        if self.formula.single_precision:
            return 1e-4
        # A function that was not traced may use short floats out of sight.
        return 1e-9 if self._generic else 1e-6

    def proves(self, axiom: Axiom) -> bool:
        """Whether the axiom is shown to hold on every problem, and so on this one."""
        return self._generic is not None and not isinstance(self._subject.proof(axiom), str)

    @property
    def dear(self) -> bool:
        """Whether one evaluation costs far more than the data's rows account for."""
        return self._work > max(2_000_000, 2 * (len(self.data.count) + sum(self.data.shape)))

    @property
    def draws(self) -> int:
        """How many instances a sampled check can afford."""
        return min(max(600_000 // (self._work + 1), 6), 40)

    @cached_property
    def market(self) -> Plays:
        """Where splits and pairs are drawn: the data or, if that is dear, some of its users."""
        market = self.data
        while self.dear and market.cells > _MARKET_CELLS and market.shape[1] > 3:
            order = np.random.default_rng(0).permutation(market.shape[1])
            market = market.only(order[: len(order) // 2])
            market = market.among(np.flatnonzero(market.listeners))
        return market

    def floats(self, plays: Plays) -> Floats:
        """Raises `Undefined` or `OutsideDomain`."""
        return self._data_floats if plays is self.data else self._floats(plays)

    def replayed(self, plays: Plays) -> Floats:
        """The same, from the real function if the problem is small enough."""
        small = plays.cells <= _REPLAYED_CELLS
        return self._real(plays) if self._generic and small else self.floats(plays)

    def exact(self, plays: Plays) -> tuple[Values, Any] | None:
        """The scores as whole numbers and fractions, and their total. None where floats must do."""
        if plays is self.data:
            return self._data_exact
        if plays.cells > _REPLAYED_CELLS and self._data_exact is None:
            return None
        with suppress(NotExact):
            return self._exact(plays)
        return None

    @cached_property
    def _data_floats(self) -> Floats:
        return self._floats(self.data)

    @cached_property
    def _data_exact(self) -> tuple[Values, Any] | None:
        try:
            return self._exact(self.data)
        except NotExact as reason:
            self.why_rounded = str(reason)
            return None

    def _floats(self, plays: Plays) -> Floats:
        if self._generic:
            try:
                return self._sparse(self._generic, plays, Sparse(plays, Rounded()))
            except NotSparse:
                raise TooSlow from None
        return self._real(plays)

    def _exact(self, plays: Plays) -> tuple[Values, Any]:
        numbers = Fractions()
        if self._generic:
            try:
                scores = Sparse(plays, numbers).scores(self._generic.term)
            except NotSparse:
                raise NotExact("too many empty cells have a value of their own") from None
        else:
            scores = self._traced(plays)
        total = numbers.total(scores)
        if total <= 0 or (scores < 0).any():
            raise NotExact("exact arithmetic gives no index, though floats do")
        return scores, total

    def _traced(self, plays: Plays) -> Values:
        if plays.cells > _EXACT_CELLS:
            raise NotExact("the function is run on the dense matrix")
        try:
            scores = self._subject.tracer.exact(Problem(plays.matrix(), (*plays.labels.tolist(),)))
        except Refusal as refusal:
            raise NotExact(str(refusal)) from None
        if scores is None or _differ(as_floats(np.array(scores)), self.floats(plays)).any():
            raise NotExact("the function gives other scores on fractions")
        return np.array([mpq(x) for x in scores], object)

    def _real(self, plays: Plays) -> Floats:
        try:
            with dense.at_most(self._memory), watchdog.allowing(_SECONDS):
                t, labels = plays.dense(), plays.labels.tolist()
                if not self.formula.admits(t, labels):
                    raise OutsideDomain
                return self.formula.scores(t, labels)
        except Undefined as fault:
            named = re.sub(
                r"(?<= gives )artist (\d+)", lambda m: plays.name_artists(int(m[1]) - 1), str(fault)
            )
            raise Undefined(named) from None
        except (TooSlow, MemoryError) as error:
            if isinstance(error.__cause__ or error, MemoryError):
                raise VerifyError(
                    f"{self.formula.name} needs more than {self._memory:,} MB on a matrix of "
                    f"{plays.shape[0]:,} artists by {plays.shape[1]:,} users. Raise --memory-limit."
                ) from None
            raise

    def _sparse(self, generic: GenericIndex, plays: Plays, value: Sparse) -> Floats:
        if not value(self._domain).all():
            raise OutsideDomain
        who, scores = self.formula.index.place, value.scores(generic.term)
        if not value(generic.trace.finite).all():
            where = _culprit(generic.trace.finite, value, plays)
            raise Undefined(f"{who} divides by zero, raises or gives no finite score{where}")
        # The largest score sets the scale of a rounding error, as it does for the real function.
        wrong = ~np.isfinite(scores)
        if wrong.any() or (wrong := scores < -1e-13 * abs(scores).max()).any():
            i = int(wrong.argmax())
            raise Undefined(f"{who} gives {plays.name_artists(i)} the score {scores[i]:.12g}")
        if not scores.any():
            raise Undefined(f"{who} gives every artist 0, so there is no way to divide the pool")
        return np.maximum(scores, 0)

    def _go_sparse(self) -> None:
        generic = self._subject.any_shape
        if isinstance(generic, Refusal):
            raise generic
        anywhere = Prover(PROBLEM, generic.solver)
        self._domain = self._subject.tracer.domain(generic_inputs, anywhere.impossible)
        try:
            for sample in _sub_samples(self.data):
                self._cross_check(generic, sample)
            value = Sparse(self.data, Rounded())
            with suppress(Undefined, OutsideDomain):
                self._data_floats = self._sparse(generic, self.data, value)
        except NotSparse:
            raise Refusal("gives the empty cells too many different values") from None
        self._generic, self._work = generic, self._work + value.empty_cells // 4

    def _cross_check(self, generic: GenericIndex, sample: Plays) -> None:
        outcomes: list[Any] = []
        for run in (self._real, lambda t: self._sparse(generic, t, Sparse(t, Rounded()))):
            try:
                outcomes.append(run(sample))
            except (Undefined, OutsideDomain) as fault:
                outcomes.append(type(fault))
        real, sparse = outcomes
        undefined = isinstance(real, type) or isinstance(sparse, type)
        wrong = np.array(real is not sparse) if undefined else _differ(sparse, real)
        if wrong.any():
            conditions = (generic.trace.finite, self._domain) if undefined else ()
            edges = Evaluator.on(sample.dense(), sample.labels).on_an_edge(
                generic.term, *conditions
            )
            edge = np.broadcast_to(edges, sample.shape).any(axis=None if undefined else 1)
            if (wrong & ~edge).any():
                raise Refusal(
                    f"gives other scores than its term on {sample.shape[1]:,} of the data's users",
                    place=self.formula.index.place,
                )


def _sub_samples(data: Plays) -> Iterator[Plays]:
    """All of the data if it is small. Otherwise parts that are tall, wide, heavy and light."""
    if data.cells <= _REPLAYED_CELLS:
        yield data
        return
    rng = np.random.default_rng(0)
    users, artists = np.argsort(data.user_totals), np.argsort(-data.artist_totals, kind="stable")
    for part in (
        data.only(rng.choice(users, 20)),
        data.only(np.concatenate([users[:5], users[-5:]])),
        data.among(artists[:20]),
    ):
        part = part.only(rng.permutation(part.shape[1])[:2000])
        played = np.flatnonzero(part.listeners)
        idle = np.flatnonzero(part.listeners == 0)[:3]
        yield part.among(np.concatenate([rng.permutation(played)[:2000], idle]))


def _differ(ours: Floats, real: Floats) -> Any:
    return ~(abs(ours - real) <= 1e-9 * real + 1e-12 * real.max())


def _culprit(finite: Term, value: Sparse, plays: Plays) -> str:
    """A trace says that its scores are finite by counting the artists whose score is not."""
    if finite.op is Op.NOT and finite.args[0].op is Op.LT:
        broken = finite.args[0].args[1]
        if broken.op is Op.SUM and broken.data == ARTIST and broken.args[0].free == ARTIST:
            return f" for {plays.name_artists(*np.flatnonzero(value(broken.args[0])).tolist())}"
    return ""
