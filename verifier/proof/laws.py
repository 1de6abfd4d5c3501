"""What may be assumed about a sum, a maximum or an opaque function. Trusted.

Each law returns conditions that are true of every problem. `valid` must answer True only for a
condition that holds for every artist and every user of every problem.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction

from verifier.formula import terms
from verifier.formula.terms import ARTIST, ONE, SIZE, STREAMS, ZERO, Term, both, eq, implies, le, lt

Valid = Callable[[Term], bool]
OPAQUE = ("sqrt", "log", "exp", "pow")


def _witnesses(axis: int, body: Term) -> Iterator[Term]:
    """Conditions that some artist, or some user, is certain to meet."""
    if axis == ARTIST:
        yield le(ONE, STREAMS)  # Every user plays somebody.
    for part in terms.walk(body):
        if part.op == "largest" and part.data == axis:
            yield eq(part.args[0], part)  # A maximum is attained.


def of_sum(value: Term, axis: int, body: Term, valid: Valid) -> Iterator[Term]:
    """Facts about `value`, which equals the sum of `body` over the axis."""
    for sign in (ONE, terms.MINUS_ONE):
        whole, each = terms.mul(sign, value), terms.mul(sign, body)
        if not valid(le(ZERO, each)):
            continue
        yield both(le(ZERO, whole), le(each, whole))
        if any(valid(implies(there, lt(ZERO, each))) for there in _witnesses(axis, body)):
            yield lt(ZERO, whole)
        if body.whole and valid(le(each, ONE)):
            yield le(whole, SIZE[axis])
        if body.whole and valid(le(ONE, each)):
            yield le(SIZE[axis], whole)
        return


def of_largest(value: Term, valid: Valid) -> Iterator[Term]:
    body = value.args[0]
    yield le(body, value)
    for below in (le, lt):
        if valid(below(body, ZERO)):
            yield below(value, ZERO)
    if any(valid(implies(there, lt(ZERO, body))) for there in _witnesses(value.data, ZERO)):
        yield lt(ZERO, value)


def _same_side(x: Term, pivot: Term, y: Term, image: Term) -> Term:
    """y is below, at or above `image` as x is below, at or above `pivot`."""
    return both(eq(lt(x, pivot), lt(y, image)), eq(eq(x, pivot), eq(y, image)))


def of_function(value: Term) -> Iterator[Term]:
    x = value.args[0]
    if value.op == "floor":
        yield both(le(value, x), lt(x, terms.add(value, ONE)))
    elif value.op == "sqrt":
        yield both(
            le(ZERO, value), eq(eq(value, ZERO), le(x, ZERO)), _same_side(x, ONE, value, ONE)
        )
    elif value.op == "log":
        yield terms.ite(lt(ZERO, x), _same_side(x, ONE, value, ZERO), eq(value, ZERO))
    elif value.op == "exp":
        yield both(lt(ZERO, value), _same_side(x, ZERO, value, ONE))
    else:
        yield from _of_power(value, *value.args)


def _of_power(value: Term, base: Term, exponent: Term) -> Iterator[Term]:
    outside = eq(value, terms.indicator(both(eq(base, ZERO), eq(exponent, ZERO))))
    yield terms.ite(lt(ZERO, base), lt(ZERO, value), outside)
    yield implies(lt(ONE, base), _same_side(exponent, ZERO, value, ONE))
    yield implies(both(lt(ZERO, base), lt(base, ONE)), _same_side(ZERO, exponent, value, ONE))
    yield implies(eq(base, ONE), eq(value, ONE))
    if base.op == "const" and exponent.whole:
        for k in map(terms.const, range(1, 13)):
            yield implies(eq(exponent, k), eq(value, terms.raised(base, k)))


def of_pair(a: Term, b: Term) -> Iterator[Term]:
    """Two values of one opaque function: equal for equal arguments, and monotone."""
    yield implies(both(*map(eq, a.args, b.args)), eq(a, b))
    x, y = a.args[0], b.args[0]
    if a.op == "exp":
        yield _same_side(x, y, a, b)
    elif a.op != "pow":
        yield implies(both(lt(ZERO, x), lt(ZERO, y)), _same_side(x, y, a, b))
    elif x is y:
        yield implies(lt(ONE, x), _same_side(a.args[1], b.args[1], a, b))
        yield implies(both(lt(ZERO, x), lt(x, ONE)), _same_side(b.args[1], a.args[1], a, b))
    elif a.args[1] is b.args[1]:
        positive = both(lt(ZERO, x), lt(ZERO, y), lt(terms.const(Fraction(0)), a.args[1]))
        yield implies(positive, _same_side(x, y, a, b))
