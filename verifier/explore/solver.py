"""One Z3 query. Call it inside a worker: Z3 can overrun its own time limit."""

import re
from collections.abc import Iterable
from fractions import Fraction

import z3

from verifier.explore.clauses import Atom, Clause, Rational

_NONLINEAR_MILLISECONDS = 10_000
_SIGNS = {"==": "=", "!=": "distinct", "<=": "<=", "<": "<"}


class Unsettled(Exception):
    """No query settled the question. The message says why."""


def script(clauses: Iterable[Clause]) -> str:
    """As SMT-LIB, which Z3 reads far faster than it builds terms through Python."""
    return "".join(f"(assert {_any(options)})\n" for options in clauses)


def solve(assertions: str, *, linear: bool = True) -> dict[int, Fraction] | None:
    """A value for each variable, or None if there is no solution."""
    names = sorted(set(re.findall(r"x\d+", assertions)))
    # A context of its own, so that an answer does not depend on earlier queries.
    context = z3.Context()
    if linear:
        solver = z3.Then("simplify", "solve-eqs", "smt", ctx=context).solver()
    else:
        solver = z3.SolverFor("QF_NRA", ctx=context)
        solver.set(timeout=_NONLINEAR_MILLISECONDS)
    solver.from_string("".join(f"(declare-const {name} Real)" for name in names) + assertions)
    answer = solver.check()
    if answer == z3.unsat:
        return None
    if answer != z3.sat:
        raise Unsettled(f"Z3 gave no answer to a {'linear' if linear else 'nonlinear'} query")
    model = solver.model()
    values = [model.eval(z3.Real(name, context), model_completion=True) for name in names]
    if not all(map(z3.is_rational_value, values)):
        raise Unsettled("Z3's only solution has irrational scores, which cannot be checked exactly")
    return {int(n[1:]): Fraction(v.as_string()) for n, v in zip(names, values, strict=True)}


def _any(options: Clause) -> str:
    return _atom(options[0]) if len(options) == 1 else f"(or false {' '.join(map(_atom, options))})"


def _atom(one: Atom) -> str:
    terms = [
        f"(* {_number(factor)} {' '.join(f'x{v}' for v in monomial)})"
        if monomial
        else _number(factor)
        for monomial, factor in one.terms
    ]
    return f"({_SIGNS[one.sign]} (+ 0.0 {' '.join(terms)}) 0.0)"


def _number(value: Rational) -> str:
    size = f"{abs(value.numerator)}.0"
    size = size if value.denominator == 1 else f"(/ {size} {value.denominator}.0)"
    return size if value >= 0 else f"(- {size})"
