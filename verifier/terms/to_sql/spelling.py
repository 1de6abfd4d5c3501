"""A flat term as a SQL expression in doubles. It is total: it never gives NULL or an error."""

from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from functools import reduce

from sqlglot import exp

from verifier.terms import terms
from verifier.terms.ops import Op
from verifier.terms.terms import ZERO, Term
from verifier.terms.to_sql.plan import NotCompiled

Sql = exp.Expr
_MOST_PARTS = 20_000
_TIGHTNESS: dict[type, int] = {exp.Or: 1, exp.And: 2, exp.Not: 3, exp.LT: 4, exp.LTE: 4, exp.EQ: 4}
_TIGHTNESS |= {exp.Add: 5, exp.Sub: 5, exp.Neg: 5, exp.Mul: 6, exp.Div: 6}


class Spelling:
    def __init__(self, column: Callable[[Term], Sql], nonzero: Callable[[Term], bool]) -> None:
        self._column, self._nonzero = column, nonzero
        self._parts = 0

    def __call__(self, term: Term) -> Sql:
        self._parts += 1
        if self._parts > _MOST_PARTS:
            raise NotCompiled("is too large an expression to write as SQL")
        return SPELLINGS[term.op](self, term)

    def double(self, term: Term) -> Sql:
        """Arithmetic starts from a double, since whole numbers overflow and decimals round."""
        return self(term) if _is_double(term) else double(self(term))

    def _variable(self, term: Term) -> Sql:
        return self._column(term)

    def _sum(self, term: Term) -> Sql:
        first, *rest = sorted(term.args, key=_is_negated)
        total = self(first) if _is_double(term) else self.double(first)
        for part in rest:
            if _is_negated(part):
                total = _infix(exp.Sub, total, self(terms.neg(part)))
            else:
                total = _infix(exp.Add, total, self(part))
        return total

    def _product(self, term: Term) -> Sql:
        """A constant's denominator divides last, so a whole result comes out whole."""
        if _is_negated(term):
            return exp.Neg(this=_enclosed(self.double(terms.neg(term)), 6))
        scale = term.args[0].data if term.args[0].op is Op.CONST else Fraction(1)
        factors = sorted((x for x in term.args if x.op is not Op.CONST), key=_is_double)
        product = self.double(factors.pop())
        for factor in [*factors, terms.const(scale.numerator)]:
            if factor is not terms.ONE:
                product = _infix(exp.Mul, self(factor), product)
        if scale.denominator == 1:
            return product
        return _infix(exp.Div, product, _number(Fraction(scale.denominator)))

    def _quotient(self, term: Term) -> Sql:
        a, b = term.args
        top = self(a) if _is_double(b) else self.double(a)
        if self._nonzero(b):
            return _infix(exp.Div, top, self(b))
        guarded = _infix(exp.Div, top, exp.Nullif(this=self(b), expression=self(ZERO)))
        return exp.Coalesce(this=guarded, expressions=[self(ZERO)])

    def _raised(self, term: Term) -> Sql:
        a, b = term.args
        power = exp.Pow(this=self.double(a), expression=self(b))
        one = terms.both(terms.eq(b, ZERO), terms.eq(a, ZERO))
        return self._case(terms.lt(ZERO, a), power, terms.indicator(one))

    def _case(self, condition: Term, then: Sql, otherwise: Term) -> Sql:
        return exp.Case(ifs=[exp.If(this=self(condition), true=then)], default=self(otherwise))

    def _root(self, term: Term) -> Sql:
        return exp.Sqrt(this=self.double(terms.maximum(term.args[0], ZERO)))

    def _logarithm(self, term: Term) -> Sql:
        (x,) = term.args
        return self._case(terms.lt(ZERO, x), exp.Ln(this=self.double(x)), ZERO)


def double(number: Sql) -> Sql:
    return exp.Cast(this=number, to=exp.DataType.build("DOUBLE"))


def _is_double(term: Term) -> bool:
    if term.op in (Op.MIN, Op.MAX, Op.ITE):
        return any(_is_double(arg) for arg in term.args if not arg.is_condition)
    return term.op is not Op.CONST


def _is_negated(term: Term) -> bool:
    first = term.args[0] if term.op is Op.MUL else term
    return first.op is Op.CONST and first.data < 0


def _number(value: Fraction) -> Sql:
    if value < 0:
        return exp.Neg(this=_enclosed(_number(-value), 6))
    short = Decimal(f"{Decimal(value.numerator) / value.denominator:.12g}")
    if max(value.numerator, value.denominator) >= 2**63:
        return exp.Literal.number(f"{Decimal(value.numerator) / value.denominator:.17e}")
    if value.denominator == 1:
        return exp.Literal.number(value.numerator)
    if short == value:
        return exp.Literal.number(f"{short:f}")
    top, bottom = map(exp.Literal.number, value.as_integer_ratio())
    return exp.Div(this=double(top), expression=bottom)


def _enclosed(operand: Sql, tightness: int) -> Sql:
    loose = _TIGHTNESS.get(type(operand), tightness) < tightness
    return exp.Paren(this=operand) if loose else operand


def _infix(kind: type[Sql], left: Sql, right: Sql) -> Sql:
    tightness = _TIGHTNESS[kind]
    return kind(this=_enclosed(left, tightness), expression=_enclosed(right, tightness + 1))


Speller = Callable[[Spelling, Term], Sql]


def _chain(kind: type[Sql]) -> Speller:
    return lambda spell, term: reduce(lambda a, b: _infix(kind, a, b), map(spell, term.args))


def _function(kind: type[Sql]) -> Speller:
    return lambda spell, term: kind(this=spell.double(term.args[0]))


def _extreme(kind: type[Sql]) -> Speller:
    return lambda spell, term: kind(
        this=spell(term.args[0]), expressions=[spell(term.args[1])], ignore_nulls=True
    )


SPELLINGS: dict[Op, Speller] = {
    Op.CONST: lambda _, term: _number(term.data),
    Op.BOOL: lambda _, term: exp.Boolean(this=term.data),
    Op.VAR: Spelling._variable,
    Op.ADD: Spelling._sum,
    Op.MUL: Spelling._product,
    Op.MIN: _extreme(exp.Least),
    Op.MAX: _extreme(exp.Greatest),
    Op.DIV: Spelling._quotient,
    Op.POWER: lambda spell, term: exp.Pow(
        this=spell.double(term.args[0]), expression=exp.Literal.number(term.data)
    ),
    Op.POW: Spelling._raised,
    Op.SQRT: Spelling._root,
    Op.LOG: Spelling._logarithm,
    Op.EXP: _function(exp.Exp),
    Op.FLOOR: _function(exp.Floor),
    Op.ITE: lambda spell, term: spell._case(term.args[0], spell(term.args[1]), term.args[2]),
    Op.LE: _chain(exp.LTE),
    Op.LT: _chain(exp.LT),
    Op.EQ: _chain(exp.EQ),
    Op.NOT: lambda spell, term: exp.Not(this=_enclosed(spell(term.args[0]), 7)),
    Op.AND: _chain(exp.And),
    Op.OR: _chain(exp.Or),
}
"""The operations that are left in a flat term."""
