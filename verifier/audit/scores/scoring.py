"""A formula's scores on the data: from its term where that is safe, or else from the function."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from gmpy2 import mpq

from verifier.audit.data import Data
from verifier.audit.plays import Floats, Plays
from verifier.audit.scores.arithmetic import Fractions, NotExact, Values, as_floats
from verifier.audit.scores.function import OutsideDomain, RealFunction
from verifier.audit.scores.model import SparseModel
from verifier.audit.scores.sparse import NotSparse, Sparse
from verifier.audit.stored import AnyPlays, StoredPlays
from verifier.axioms.declare import Axiom
from verifier.engine.traced import TracedFormula
from verifier.formula.loaded import Formula, Undefined
from verifier.model.problem import Problem
from verifier.proof.outcomes import Proved
from verifier.proof.samples import departures
from verifier.terms.terms import Term
from verifier.tracing.core.paths import Refusal
from verifier.workers.watchdog import TooSlow

_EXACT_CELLS = 10_000
"""Up to this size, a function with no term is run on fractions too."""
_MARKET_CELLS = 200_000
_DEAR_PAIRS = 20_000_000


class Scorer:
    """Scores the data, and problems made from it. Raises `VerifyError` if it cannot be done."""

    def __init__(self, formula: Formula, data: Data) -> None:
        self.formula, self.held, self.payout = formula, data, formula.payout
        self.traced, self.function = TracedFormula(formula), RealFunction(formula, data.megabytes)
        self._model: SparseModel | None = None
        self._sparse = False
        """Whether the term is used on problems in memory."""
        self._known: dict[AnyPlays, Floats | Exception] = {}
        self.data: AnyPlays
        self.engine: str | None = None
        """The database that computed the data's scores, if one did."""
        self.why_no_term: str | None = None
        self.why_rounded: str | None = None
        """Why the data has no exact scores, once they were asked for."""
        try:
            self._use_term()
        except Refusal as refusal:
            self._model, self._sparse, self._known = None, False, {}
            self.why_no_term = str(refusal)
            self.function.check_room(data.stored, self.why_no_term, 0 if data.fits else data.needed)
            self.data = data.whole
            self._work = self.function.work(self.data)

    @property
    def term(self) -> Term | None:
        return self._model.term if self._model else None

    @property
    def noise(self) -> float:
        """In floats, a relative difference up to this is taken for rounding."""
        if self.formula.single_precision:
            return 1e-4
        # A function that was not traced may use short floats out of sight.
        return 1e-9 if self._model else 1e-6

    def proves(self, axiom: Axiom) -> bool:
        """Whether the axiom is shown to hold on every problem, and so on this one."""
        return self._model is not None and isinstance(self.traced.prove(axiom), Proved)

    @property
    def dear(self) -> bool:
        """Whether one evaluation takes seconds, or far more than the data's rows account for."""
        if isinstance(self.data, StoredPlays):
            return self.data.pairs > _DEAR_PAIRS or self._remote
        return self._work > max(2_000_000, 2 * _size(self.data))

    @property
    def draws(self) -> int:
        """How many instances a sampled check can afford."""
        most = 6 if isinstance(self.data, StoredPlays) else 40
        return min(max(600_000 // (self._work + 1), 6), most)

    @cached_property
    def part(self) -> Plays:
        """The data if it is scored in memory, and otherwise some of its users."""
        if isinstance(self.data, Plays):
            return self.data
        return self.held.part if self._sparse else _shrunk(self.held.part)

    @cached_property
    def market(self) -> Plays:
        """Where splits and pairs are drawn: the data or, if that is dear, some of its users."""
        return _shrunk(self.part) if self.part is self.data and self.dear else self.part

    def floats(self, plays: AnyPlays) -> Floats:
        """Raises `Undefined` or `OutsideDomain`."""
        try:
            if isinstance(plays, StoredPlays):
                assert self._model
                return self._remembered(plays, self._model.on_engine)
            score = self._model.in_memory if self._model and self._sparse else self.function
            return self._remembered(plays, score) if plays is self.data else score(plays)
        except NotSparse:
            raise TooSlow from None

    def replayed(self, plays: AnyPlays) -> Floats:
        """The same, from the real function if the problem is small enough."""
        if self._sparse and isinstance(plays, Plays) and self.function.is_cheap(plays):
            return self._data_replayed if plays is self.data else self.function(plays)
        return self.floats(plays)

    def rewards(self, plays: AnyPlays) -> Floats:
        """In subscriptions, from `replayed`."""
        return self.in_subscriptions(self.replayed(plays), plays.shape[1])

    def in_subscriptions(self, scores: Floats, users: int) -> Floats:
        payout = self.payout
        return scores * float(payout.reward(1, scores.sum(), users) / payout.fee)

    @cached_property
    def exact_rewards(self) -> Floats | None:
        """The data's, in subscriptions, each rounded once."""
        if (exact := self.exact(self.data)) is None:
            return None
        worth = mpq(self.payout.reward(1, exact[1], self.data.shape[1])) / mpq(self.payout.fee)
        return as_floats(exact[0], 1 / worth)

    def tipped(self) -> int:
        """How many of the data's exact rewards floats miss, since rounding tips a comparison."""
        if self.exact_rewards is None:
            return 0
        precision = 1e-12 if self.payout.unit else 1e-6
        return int(
            np.sum(~np.isclose(self.exact_rewards, self.rewards(self.data), precision, 1e-9))
        )

    def exact(self, plays: AnyPlays) -> tuple[Values, Any] | None:
        """The scores as whole numbers and fractions, and their total. None where floats must do."""
        if plays is self.data:
            return self._data_exact
        if isinstance(plays, StoredPlays):
            return None
        like_the_data = isinstance(self.data, Plays) and not self.function.is_cheap(plays)
        if like_the_data and self._data_exact is None:
            return None
        with suppress(NotExact):
            return self._exact(plays)
        return None

    @cached_property
    def _data_replayed(self) -> Floats:
        return self.function(self.part)

    @cached_property
    def _data_exact(self) -> tuple[Values, Any] | None:
        if isinstance(self.data, StoredPlays):
            self.why_rounded = f"{self.engine} computed them"
            return None
        try:
            return self._exact(self.data)
        except NotExact as reason:
            self.why_rounded = str(reason)
            return None

    def _exact(self, plays: Plays) -> tuple[Values, Any]:
        numbers = Fractions()
        if self._model and self._sparse:
            try:
                scores = Sparse(plays, numbers).scores(self._model.term)
            except NotSparse:
                raise NotExact("too many empty cells have a value of their own") from None
        else:
            scores = self._on_fractions(plays)
        if not self.payout.accepts(scores.tolist()):
            raise NotExact("exact arithmetic gives no index, though floats do")
        return scores, numbers.total(scores)

    def _on_fractions(self, plays: Plays) -> Values:
        if plays.cells > _EXACT_CELLS:
            raise NotExact("the function itself is run")
        try:
            scores = self.traced.tracer.exact(Problem(plays.matrix(), (*plays.labels.tolist(),)))
        except Refusal as refusal:
            raise NotExact(str(refusal)) from None
        if scores is None or departures(as_floats(np.array(scores)), self.floats(plays)).any():
            raise NotExact("the function gives other scores on fractions")
        return np.array([mpq(x) for x in scores], object)

    def _remembered(self, plays: Any, score: Callable[[Any], Floats]) -> Floats:
        if plays not in self._known:
            try:
                self._known[plays] = score(plays)
            except (Undefined, OutsideDomain) as fault:
                self._known[plays] = fault
        if isinstance(known := self._known[plays], Exception):
            raise known
        return known

    @property
    def _remote(self) -> bool:
        """Whether the user asked for a database other than the embedded one."""
        return self.held.stored.engine.dialect != "duckdb"

    def _use_term(self) -> None:
        """Small data is scored in memory and large data by the database, or else the other way."""
        data, place = self.held, self.formula.index.place
        model = self._model = SparseModel(self.traced, self.function)
        try:
            model.compare(data.part)
            self._sparse = True
        except NotSparse as reason:
            if self.function.is_cheap(data.part) and data.small:
                raise Refusal(str(reason), place=place) from None
        in_memory = [self._in_memory] if self._sparse and data.fits else []
        for way in [*in_memory, self._on_engine] if data.small else [self._on_engine, *in_memory]:
            try:
                way(model)
                return
            except NotSparse as reason:
                last = str(reason)
        raise Refusal(last, place=place)

    def _in_memory(self, model: SparseModel) -> None:
        whole = self.held.whole
        with suppress(Undefined, OutsideDomain):
            own = self._remembered(whole, model.in_memory)
            if self._remote and self.held.small:
                with suppress(NotSparse):
                    theirs = model.on_engine(self.held.stored)
                    if not departures(theirs, own).any():
                        self._known[whole], self.engine = theirs, self.held.stored.engine.name
        self.data, self._work = whole, _size(whole) + model.empty_cells // 4

    def _on_engine(self, model: SparseModel) -> None:
        stored = self.held.stored
        model.compare_on(stored.engine, self.held.part, thoroughly=not self._sparse)
        with suppress(Undefined, OutsideDomain):
            self._remembered(stored, model.on_engine)
        self.data, self.engine, self._work = stored, stored.engine.name, _size(stored)


def _size(plays: AnyPlays) -> int:
    return plays.pairs + sum(plays.shape)


def _shrunk(market: Plays) -> Plays:
    while market.cells > _MARKET_CELLS and market.shape[1] > 3:
        order = np.random.default_rng(0).permutation(market.shape[1])
        market = market.only(order[: len(order) // 2])
        market = market.among(np.flatnonzero(market.listeners))
    return market
