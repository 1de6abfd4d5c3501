"""A term as a Python expression. Its variables' names must be Python expressions themselves."""

from collections.abc import Callable

from verifier.terms import terms
from verifier.terms.ops import Op
from verifier.terms.terms import Term


def to_python(term: Term) -> str:
    """Raises `KeyError` for an operation that plain Python has no expression for."""
    return SPELLINGS[term.op](term)


def _operand(term: Term) -> str:
    loose = term.op in (Op.ADD, Op.MUL) or (term.op is Op.CONST and not term.whole)
    return f"({to_python(term)})" if loose else to_python(term)


def _product(term: Term) -> str:
    text = " * ".join(map(_operand, term.args))
    return f"-{text.removeprefix('-1 * ')}" if term.args[0] is terms.MINUS_ONE else text


def _extreme(term: Term) -> str:
    a, b = term.args
    if term.op is Op.MAX and b is terms.neg(a):
        return f"abs({to_python(a)})"
    return f"{term.op.value}({to_python(a)}, {to_python(b)})"


def _infix(sign: str) -> Callable[[Term], str]:
    return lambda term: f"({f' {sign} '.join(map(_operand, term.args))})"


def _pattern(pattern: str) -> Callable[[Term], str]:
    return lambda term: pattern.format(*map(_operand, term.args), data=term.data)


SPELLINGS: dict[Op, Callable[[Term], str]] = {
    Op.CONST: _pattern("{data}"),
    Op.BOOL: _pattern("{data}"),
    Op.VAR: _pattern("{data}"),
    Op.ADD: lambda term: " + ".join(map(to_python, term.args)).replace(" + -", " - "),
    Op.MUL: _product,
    Op.MIN: _extreme,
    Op.MAX: _extreme,
    Op.DIV: _infix("/"),
    Op.POWER: _pattern("({0} ** {data})"),
    Op.FLOOR: _pattern("({0} // 1)"),
    Op.ITE: _pattern("({1} if {0} else {2})"),
    Op.LE: _infix("<="),
    Op.LT: _infix("<"),
    Op.EQ: _infix("=="),
    Op.NOT: _pattern("(not {0})"),
    Op.AND: _infix("and"),
    Op.OR: _infix("or"),
}
"""The operations that an axiom's definition can apply to scores and rewards."""
