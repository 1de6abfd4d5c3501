"""Terms: what a formula computes, as a shared expression graph over exact numbers.

Equal terms are one object, and the constructors fold constants. Every operation is total; where
floats would give NaN or infinity, a trace says so in a separate condition.

| `op` | Meaning |
|---|---|
| `const`, `bool` | `data` |
| `var` | the unknown named `data`, which varies along the axes in `free` |
| `add`, `mul`, `min`, `max` | of the `args` |
| `div` | the quotient, and 0 where the divisor is 0 |
| `power` | `args[0]` to the whole power `data`, at least 2 |
| `pow` | `args[0] ** args[1]` for a positive base; 1 for `0 ** 0`; otherwise 0 |
| `sqrt`, `log`, `exp`, `floor` | as usual, and 0 outside their domain |
| `ite` | `args[1]` if `args[0]`, otherwise `args[2]` |
| `le`, `lt`, `eq`, `not`, `and`, `or` | conditions |
| `sum`, `largest` | of `args[0]` over the axis `data` |

An all-sizes term speaks of one generic artist and one generic user. `sum` and `largest` bind that
artist or user, so in `t / sum(ARTIST, t)` the inner `t` ranges over a column.
"""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any
from weakref import WeakValueDictionary

ARTIST, USER = 1, 2
AXES = (ARTIST, USER)
BINDERS = ("sum", "largest")
_CONDITIONS = ("bool", "le", "lt", "eq", "not", "and", "or")
_KEEP_WHOLE = ("add", "mul", "min", "max", "power", "sum", "largest")


class Term:
    __slots__ = ("__weakref__", "args", "data", "free", "key", "op", "whole")

    op: str
    args: tuple[Term, ...]
    data: Any
    free: int
    """The axes along which it varies, as bits."""
    whole: bool
    """Whether it is certain to be an integer."""
    key: int
    """A sort key that depends on structure alone, so that every run orders terms alike."""

    @property
    def is_condition(self) -> bool:
        return self.op in _CONDITIONS

    def __repr__(self) -> str:
        parts = [*([] if self.data is None else [str(self.data)]), *map(repr, self.args)]
        return parts[0] if self.op in ("const", "var", "bool") else f"{self.op}({', '.join(parts)})"


_TERMS: WeakValueDictionary[tuple[Any, ...], Term] = WeakValueDictionary()


def _intern(
    identity: tuple[Any, ...], args: tuple[Term, ...], data: Any, free: int, whole: bool
) -> Term:
    term = _TERMS[identity] = Term()
    term.op, term.args, term.data, term.free, term.whole = identity[0], args, data, free, whole
    by_text = isinstance(data, str) or data == -1  # Python hashes -1 as it does -2.
    label = zlib.crc32(str(data).encode()) if by_text else hash(data or 0)
    term.key = hash((zlib.crc32(term.op.encode()), label, *[a.key for a in args]))
    return term


def _node(op: str, *args: Term, data: int | None = None) -> Term:
    identity = (op, data, *args)
    term = _TERMS.get(identity)
    if term is not None:
        return term
    free = 0
    for arg in args:
        free |= arg.free
    if op in BINDERS:
        free &= ~(data or 0)
    if op == "ite":
        whole = args[1].whole and args[2].whole
    else:
        whole = op == "floor" or (op in _KEEP_WHOLE and all(a.whole for a in args))
    return _intern(identity, args, data, free, whole)


def const(value: Fraction | int) -> Term:
    identity = ("const", value.numerator, value.denominator)
    return _TERMS.get(identity) or _intern(identity, (), Fraction(value), 0, identity[2] == 1)


def var(name: str, axes: int = 0, *, whole: bool = True) -> Term:
    identity = ("var", name, axes, whole)
    return _TERMS.get(identity) or _intern(identity, (), name, axes, whole)


TRUE, FALSE = (_intern(("bool", value), (), value, 0, False) for value in (True, False))
ZERO, ONE, MINUS_ONE = const(0), const(1), const(-1)
STREAMS, LABEL = var("t", ARTIST | USER), var("label", USER)
SIZE = {ARTIST: var("n"), USER: var("m")}


def cell(artist: int, user: int) -> Term:
    """One count of a problem of a fixed shape."""
    return var(f"t_{artist}_{user}")


def _gather(op: str, terms: Iterable[Term]) -> Iterator[Term]:
    for term in terms:
        yield from term.args if term.op == op else (term,)


def _joined(op: str, parts: list[Term], empty: Term) -> Term:
    return _node(op, *parts) if len(parts) > 1 else parts[0] if parts else empty


def add(*terms: Term) -> Term:
    parts = list(_gather("add", terms))
    number = sum(p.data for p in parts if p.op == "const")
    parts = [p for p in parts if p.op != "const"]
    return _joined("add", [*parts, const(number)] if number else parts, ZERO)


def mul(*terms: Term) -> Term:
    parts = list(_gather("mul", terms))
    number = math.prod(p.data for p in parts if p.op == "const")
    parts = [p for p in parts if p.op != "const"] if number else []
    return _joined("mul", parts if number == 1 else [const(number), *parts], ONE)


def neg(a: Term) -> Term:
    return mul(MINUS_ONE, a)


def sub(a: Term, b: Term) -> Term:
    return ZERO if a is b else add(a, neg(b))


def div(a: Term, b: Term) -> Term:
    if a is ZERO or b is ZERO:
        return ZERO
    return mul(const(1 / b.data), a) if b.op == "const" else _node("div", a, b)


def power(a: Term, exponent: int) -> Term:
    if a.op == "const":
        return const(a.data**exponent)
    return ONE if exponent == 0 else a if exponent == 1 else _node("power", a, data=exponent)


def raised(a: Term, b: Term) -> Term:
    if a.op == "const" and b.op == "const":
        if a.data <= 0:
            return ONE if a is ZERO and b is ZERO else ZERO
        if b.whole and abs(b.data) <= 2048:
            return const(a.data ** int(b.data))
    return ONE if a is ONE else _node("pow", a, b)


def sqrt(a: Term) -> Term:
    if a.op == "const":
        if a.data <= 0:
            return ZERO
        root = Fraction(math.isqrt(a.data.numerator), math.isqrt(a.data.denominator))
        if root * root == a.data:
            return const(root)
    return _node("sqrt", a)


def log(a: Term) -> Term:
    return ZERO if a is ONE or (a.op == "const" and a.data <= 0) else _node("log", a)


def exp(a: Term) -> Term:
    return ONE if a is ZERO else _node("exp", a)


def floor(a: Term) -> Term:
    return a if a.whole else const(math.floor(a.data)) if a.op == "const" else _node("floor", a)


def minimum(a: Term, b: Term) -> Term:
    order = le(a, b)
    return ite(order, a, b) if order.op == "bool" else _node("min", a, b)


def maximum(a: Term, b: Term) -> Term:
    order = le(a, b)
    return ite(order, b, a) if order.op == "bool" else _node("max", a, b)


def ite(condition: Term, a: Term, b: Term) -> Term:
    if condition is TRUE or a is b:
        return a
    if condition is FALSE:
        return b
    if a.is_condition:
        return either(both(condition, a), both(negate(condition), b))
    return _node("ite", condition, a, b)


def indicator(condition: Term) -> Term:
    return ite(condition, ONE, ZERO)


def _compare(op: str, test: Callable[[Any, Any], bool], a: Term, b: Term) -> Term:
    if a is b or (a.op == "const" and b.op == "const"):
        return TRUE if (test(0, 0) if a is b else test(a.data, b.data)) else FALSE
    if a.op == "ite" and b.op == a.args[1].op == a.args[2].op == "const":
        return ite(a.args[0], _compare(op, test, a.args[1], b), _compare(op, test, a.args[2], b))
    return _node(op, a, b)


def le(a: Term, b: Term) -> Term:
    return _compare("le", lambda x, y: x <= y, a, b)


def lt(a: Term, b: Term) -> Term:
    return _compare("lt", lambda x, y: x < y, a, b)


def eq(a: Term, b: Term) -> Term:
    if a.is_condition:
        return ite(a, b, negate(b))
    return _compare("eq", lambda x, y: x == y, a, b)


def negate(a: Term) -> Term:
    if a.op == "bool":
        return FALSE if a is TRUE else TRUE
    return a.args[0] if a.op == "not" else _node("not", a)


def _connect(op: str, neutral: Term, terms: Iterable[Term]) -> Term:
    parts = dict.fromkeys(_gather(op, terms))
    parts.pop(neutral, None)
    if any(p.op == "bool" or (p.op == "not" and p.args[0] in parts) for p in parts):
        return negate(neutral)
    return _joined(op, list(parts), neutral)


def both(*conditions: Term) -> Term:
    return _connect("and", TRUE, conditions)


def either(*conditions: Term) -> Term:
    return _connect("or", FALSE, conditions)


def implies(a: Term, b: Term) -> Term:
    return either(negate(a), b)


def total(axis: int, body: Term) -> Term:
    return ZERO if body is ZERO else _node("sum", body, data=axis)


def largest(axis: int, body: Term) -> Term:
    return _node("largest", body, data=axis) if body.free & axis else body


def some(axis: int, condition: Term) -> Term:
    """Whether the condition holds for some artist or user. There is at least one of each."""
    return lt(ZERO, total(axis, indicator(condition))) if condition.free & axis else condition


_BUILD: dict[str, Callable[..., Term]] = {
    "add": add, "mul": mul, "div": div, "min": minimum, "max": maximum, "pow": raised,
    "sqrt": sqrt, "log": log, "exp": exp, "floor": floor, "ite": ite,
    "le": le, "lt": lt, "eq": eq, "not": negate, "and": both, "or": either,
}  # fmt: skip


def rebuild(term: Term, args: Iterable[Term]) -> Term:
    """The same operation on other arguments."""
    if not term.args:
        return term
    if term.op in BINDERS:
        return (total if term.op == "sum" else largest)(term.data, *args)
    if term.op == "power":
        return power(next(iter(args)), term.data)
    return _BUILD[term.op](*args)


def substitution(changes: Mapping[Term, Term], *, outside: int = 0) -> Callable[[Term], Term]:
    """A function that replaces these terms all at once, but not under a binder over `outside`."""
    done = dict(changes)

    def apply(term: Term) -> Term:
        if term not in done:
            shielded = term.op in BINDERS and term.data & outside
            done[term] = term if shielded else rebuild(term, [apply(a) for a in term.args])
        return done[term]

    return apply


def walk(*terms: Term, into: Callable[[Term], bool] = lambda _: True) -> list[Term]:
    """Every distinct subterm, each after its arguments."""
    seen: dict[Term, None] = {}
    stack = [(term, False) for term in reversed(terms)]
    while stack:
        term, expanded = stack.pop()
        if term in seen:
            continue
        if expanded or not term.args or not into(term):
            seen[term] = None
        else:
            stack.append((term, True))
            stack.extend((arg, False) for arg in reversed(term.args))
    return list(seen)
