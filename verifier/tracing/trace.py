"""Running a formula on stand-ins: exactly, at a fixed shape, or for all sizes."""

from __future__ import annotations

import dis
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby
from typing import Any

import numpy as np

from verifier.formula.loaded import Call, Formula
from verifier.model.problem import Problem
from verifier.terms import terms
from verifier.terms.ops import Op
from verifier.terms.terms import ARTIST, FALSE, TRUE, USER, ZERO, Term
from verifier.tracing.core import messages
from verifier.tracing.core.cells import Cell, lost_at
from verifier.tracing.core.frames import innermost, place
from verifier.tracing.core.paths import Decisions, Oracle, Refusal, conditions, follow, refuse
from verifier.tracing.numpy.arrays import (
    Array,
    Generic,
    Raised,
    as_array,
    as_scalar,
    filled,
    from_numpy,
)
from verifier.tracing.numpy.dtypes import array, without_fractions
from verifier.tracing.numpy.shapes import transpose
from verifier.tracing.python.rebinding import STATE, Rebinder
from verifier.workers.watchdog import TooSlow, watchdog

_MOST_PATHS = 600
Inputs = Callable[[], tuple[Array, Array]]


@dataclass(frozen=True)
class Trace:
    """What a formula returns: one term for each artist, or one for the generic artist."""

    scores: tuple[Term, ...]
    finite: Term
    """Whether it returns finite numbers, rather than raising or giving NaN or infinity."""


@dataclass(frozen=True)
class _Outcome:
    values: tuple[Term, ...] | None
    finite: Term
    lost: Term = FALSE


def generic_inputs() -> tuple[Array, Array]:
    t = filled((Generic(ARTIST), Generic(USER)), Cell(terms.STREAMS, True), float)
    return t, filled((Generic(USER),), Cell(terms.LABEL, True), int)


def fixed_inputs(artists: int, labels: Sequence[int]) -> Inputs:
    rows = [[Cell(terms.cell(i, j), True) for j in range(len(labels))] for i in range(artists)]
    return lambda: (Array(np.array(rows, object), float), from_numpy(np.array(labels, np.int64)))


class Tracer:
    def __init__(self, formula: Formula) -> None:
        self._formula = formula
        self._strict, self._lenient = Rebinder(strict=True), Rebinder(strict=False)
        self._stateful: Refusal | None = None

    def index(self, inputs: Inputs, impossible: Oracle) -> Trace:
        """Trace every path. Raises `Refusal` unless the trace accounts for all of them."""
        if self._stateful:
            raise self._stateful
        outcome = self._trace(self._formula.index, inputs, impossible, _read_scores)
        if outcome.values is None:
            return Trace((ZERO,) * len(inputs()[0].grid), FALSE)
        return Trace(outcome.values, outcome.finite)

    def domain(self, inputs: Inputs, impossible: Oracle) -> Term:
        """The condition under which a problem is in the formula's domain."""
        parts = []
        for call in self._formula.domains:
            outcome = self._trace(call, inputs, impossible, _read_truth)
            if outcome.values is None or not impossible(terms.negate(outcome.finite)):
                raise Refusal("has a domain that may raise an exception")
            parts.append(terms.negate(terms.eq(outcome.values[0], ZERO)))
        return terms.both(*parts)

    def exact(self, t: Problem) -> tuple[Fraction, ...] | None:
        """The scores as fractions, or None if they are not finite.

        Raises `Refusal` if they are irrational, or the code cannot be followed. This run may be
        lenient, because each of its results is compared with the real function's.
        """

        def run() -> _Outcome:
            given = from_numpy(np.array(t.streams, float)), from_numpy(np.array(t.labels, np.int64))
            return _call(self._lenient, self._formula.index, *given, _read_scores)

        decisions, outcome = next(follow(run, lambda _: False, most=1))
        if decisions:  # Rational conditions fold to true or false.
            raise Refusal("has irrational values")
        if outcome.values is None or (outcome.finite is FALSE and outcome.lost is FALSE):
            return None
        rational = all(value.op is Op.CONST for value in outcome.values)
        if not (rational and outcome.finite is TRUE and outcome.lost is FALSE):
            raise Refusal("has irrational values")
        return tuple(value.data for value in outcome.values)

    def _trace(
        self,
        call: Call,
        inputs: Inputs,
        impossible: Oracle,
        read: Callable[[Any, Array], _Outcome],
    ) -> _Outcome:
        def run() -> _Outcome:
            outcome = _call(self._strict, call, *inputs(), read)
            self._strict.check_no_state()
            return outcome

        try:
            memory = self._formula.memory
            if memory and (name := memory.changed()):
                raise Refusal(f"{STATE}, in {name}")
            lost_at.clear()
            paths = [
                (decisions, outcome)
                for decisions, outcome in follow(run, impossible, _MOST_PATHS)
                if outcome.values is not None or not impossible(conditions(decisions))
            ]
            outcome = _merge(paths, 0) if paths else _Outcome(None, FALSE)
            if outcome.lost is not FALSE and not impossible(outcome.lost):
                raise Refusal(
                    "goes on computing with an infinite or undefined value",
                    "guard it with np.where, and use no infinite constant but +np.inf",
                    _first_loss(outcome.lost, impossible),
                )
        except Refusal as refusal:
            refusal.place = refusal.place or call.place
            if STATE in refusal.what and call is not self._formula.index:
                self._stateful = refusal  # A domain runs first, and the index may read its state.
            self._strict = Rebinder(strict=True)  # The refused run may have changed its copies.
            raise
        return outcome


def _first_loss(lost: Term, impossible: Oracle) -> str:
    """The earliest line whose loss may reach the result."""
    parts = set(terms.walk(lost))
    losses = list(lost_at.items())
    return next((line for x, line in losses if line and x in parts and not impossible(x)), "")


def _call(
    rebinder: Rebinder, call: Call, t: Array, users: Array, read: Callable[[Any, Array], _Outcome]
) -> _Outcome:
    messages.forget()
    outcome = _outcome(rebinder, call, t, users, read)
    messages.check_all_printed()
    return outcome


def _outcome(
    rebinder: Rebinder, call: Call, t: Array, users: Array, read: Callable[[Any, Array], _Outcome]
) -> _Outcome:
    try:
        function = rebinder.translate(call.function, call.name)
        named = {key: rebinder.translate(value, key) for key, value in call.parameters.items()}
        if call.takes_users:
            named["users"] = users
        given = array(transpose(t)) if call.transposed else t
        with watchdog:
            return read(function(given, **named), t)
    except TooSlow as slow:
        refuse("takes too long to follow", place=call.where(slow))
    except (Refusal, Exception) as error:
        last = innermost(error.__traceback__)
        if isinstance(error, Raised) or (last and _is_the_users_own(error, last)):
            return _Outcome(None, FALSE)
        where = place(last.tb_frame.f_code, last.tb_lineno) if last else ""
        if isinstance(error, Refusal):
            error.place = error.place or where
            raise
        refuse("uses an operation or an argument that is not supported", place=where)


def _is_the_users_own(error: BaseException, last: Any) -> bool:
    """Whether the real function would raise too. A gap in the stand-ins must not count as that."""
    if last.tb_next is not None:
        return False
    opname = dis.opname[last.tb_frame.f_code.co_code[last.tb_lasti]]
    return opname == "RAISE_VARARGS" or type(error) in (ZeroDivisionError, IndexError)


def _read_scores(result: object, t: Array) -> _Outcome:
    scores = as_array(without_fractions(result))
    if scores.axes != t.axes[:1]:
        if all(isinstance(axis, int) for axis in (*scores.axes, *t.axes)):
            return _Outcome(None, FALSE)
        refuse("does not always return one number for each artist", "sum over axis=1, the users")
    cells = list(scores.grid)
    broken = terms.either(*(terms.negate(cell.finite) for cell in cells))
    lost = terms.either(*(cell.lost for cell in cells))
    values = tuple(cell.value for cell in cells)
    return _Outcome(values, terms.negate(terms.some(ARTIST, broken)), lost)


def _read_truth(result: object, _: Array) -> _Outcome:
    cell = as_scalar(result).cell
    return _Outcome((terms.indicator(cell.true),), TRUE, cell.lost)


def _merge(paths: list[tuple[Decisions, _Outcome]], depth: int) -> _Outcome:
    """One outcome for the paths that share their first `depth` decisions."""
    if len(paths) == 1:
        return paths[0][1]
    condition = paths[0][0][depth][0]
    sides = [list(side) for _, side in groupby(paths, lambda path: path[0][depth][1])]
    if len(sides) == 1:  # The other side is impossible.
        return _merge(paths, depth + 1)
    yes, no = (_merge(side, depth + 1) for side in sides)
    if yes.values is None or no.values is None:
        values = yes.values or no.values
    else:
        values = tuple(_choose(condition, a, b) for a, b in zip(yes.values, no.values, strict=True))
    finite = terms.ite(condition, yes.finite, no.finite)
    return _Outcome(values, finite, terms.ite(condition, yes.lost, no.lost))


def _choose(condition: Term, a: Term, b: Term) -> Term:
    """`a if condition else b`, with shared summands outside: branches in a loop then add up."""
    left, right = (Counter(x.args if x.op is Op.ADD else (x,)) for x in (a, b))
    shared = left & right
    only_a, only_b = (terms.add(*(side - shared).elements()) for side in (left, right))
    return terms.add(terms.ite(condition, only_a, only_b), *shared.elements())
