"""The symbolic numbers that an axiom's definition computes with in a proof."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import Any, NoReturn

from verifier.axioms.rounded import Rounded
from verifier.model.numbers import read_computed
from verifier.model.rewards import Payout
from verifier.terms import terms
from verifier.terms.ops import Op
from verifier.terms.terms import FALSE, TRUE, ZERO, Term
from verifier.tracing.core.paths import branch, refuse


def number(x: object) -> Term:
    if isinstance(x, Symbol):
        return terms.indicator(x.term) if x.term.is_condition else x.term
    if isinstance(x, int | Fraction | float):
        return terms.const(read_computed(float(x)) if isinstance(x, float) else x)
    refuse(f"computes with a {type(x).__name__}", place="the axiom")


def condition(x: object) -> Term:
    if isinstance(x, Symbol):
        return x.term if x.term.is_condition else terms.negate(terms.eq(x.term, ZERO))
    return TRUE if x else FALSE


def _divide(a: Term, b: Term) -> Term:
    if branch(terms.eq(b, ZERO)):
        raise ZeroDivisionError
    return terms.div(a, b)


def _power(a: Term, b: Term) -> Term:
    if b.op is not Op.CONST or not b.whole or b.data < 0:
        refuse("uses a power that is not a whole number", place="the axiom")
    return terms.power(a, int(b.data))


def _truth(x: object) -> Term:
    if not (isinstance(x, bool) or (isinstance(x, Symbol) and x.term.is_condition)):
        refuse("does bit arithmetic", place="the axiom")
    return condition(x)


def _operator(
    rule: Callable[[Term, Term], Term], read: Callable[[object], Term] = number
) -> tuple[Any, Any]:
    def forward(a: Symbol, b: object) -> Any:
        return NotImplemented if isinstance(b, Rounded) else Symbol(rule(read(a), read(b)))

    def reflected(a: Symbol, b: object) -> Any:
        return NotImplemented if isinstance(b, Rounded) else Symbol(rule(read(b), read(a)))

    return forward, reflected


class Symbol:
    """A term with Python's operators. Testing its truth follows both sides."""

    __slots__ = ("term",)

    def __init__(self, term: Term) -> None:
        self.term = term

    __add__, __radd__ = _operator(terms.add)
    __sub__, __rsub__ = _operator(terms.sub)
    __mul__, __rmul__ = _operator(terms.mul)
    __truediv__, __rtruediv__ = _operator(_divide)
    __floordiv__, __rfloordiv__ = _operator(lambda a, b: terms.floor(_divide(a, b)))
    __mod__, __rmod__ = _operator(
        lambda a, b: terms.sub(a, terms.mul(b, terms.floor(_divide(a, b))))
    )
    __pow__, __rpow__ = _operator(_power)
    __lt__, __gt__ = _operator(terms.lt)
    __le__, __ge__ = _operator(terms.le)
    __eq__ = _operator(terms.eq)[0]
    __ne__ = _operator(lambda a, b: terms.negate(terms.eq(a, b)))[0]
    __and__, __rand__ = _operator(terms.both, _truth)
    __or__, __ror__ = _operator(terms.either, _truth)

    def __neg__(self) -> Symbol:
        return Symbol(terms.neg(number(self)))

    def __abs__(self) -> Symbol:
        return Symbol(terms.maximum(number(self), terms.neg(number(self))))

    def __bool__(self) -> bool:
        return branch(condition(self))

    def _escape(self, *_: object) -> NoReturn:
        refuse("needs the concrete value of a count or a score", place="the axiom")

    __hash__ = __float__ = __int__ = __index__ = __format__ = __repr__ = _escape

    def select(self, then: object, otherwise: object) -> Symbol:
        return Symbol(terms.ite(condition(self), number(then), number(otherwise)))


def pool_term(payout: Payout, users: Term) -> Term:
    return number(payout.pool(Symbol(users)))


def reward_term(payout: Payout, score: Term, total: Term, users: Term) -> Term:
    """`Payout.reward` as a term, which is right wherever the index is defined."""
    if payout.money:
        return score
    pool = pool_term(payout, users)
    return score if total is pool else terms.div(terms.mul(pool, score), total)
