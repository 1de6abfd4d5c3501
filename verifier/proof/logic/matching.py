"""Recognising one sum under two spellings. Trusted.

Sums, or maxima, are equal if their bodies are equal in every cell, and a factor that is the same
everywhere and not negative moves out of both.
"""

from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction

import numpy as np

from verifier.model.numbers import simplest
from verifier.proof.logic.prover import Prover
from verifier.terms import terms
from verifier.terms.evaluate import Evaluator
from verifier.terms.ops import BINDERS
from verifier.terms.terms import ONE, ZERO, Term

Guess = Callable[[Term, Term], Iterable[Term]]
"""Factors by which the second term may become the first. Each is proved before it is used."""

_ROUNDING = Fraction(1, 10**12)


def respelled(term: Term, model: Term, prover: Prover, guess: Guess) -> Term:
    """An equal term, which uses the model's sums and maxima wherever they fit."""
    known = [x for x in terms.walk(model) if x.op in BINDERS]

    def matches(part: Term) -> Iterator[Term]:
        for other in known:
            if (other.op, other.data, other.free) == (part.op, part.data, part.free):
                for factor in guess(part, other):
                    same = terms.eq(part.args[0], terms.mul(factor, other.args[0]))
                    if not factor.free and prover.valid(terms.both(terms.le(ZERO, factor), same)):
                        yield terms.mul(factor, other)

    done: dict[Term, Term] = {}
    for part in terms.walk(term):
        new = terms.rebuild(part, [done[x] for x in part.args])
        done[part] = next(matches(new), new) if new.op in BINDERS and new not in known else new
    return done[term]


def ratio_on(value: Evaluator) -> Guess:
    """Guesses 1, and the ratio that the two terms have on one problem."""

    def guess(a: Term, b: Term) -> Iterator[Term]:
        yield ONE
        with np.errstate(all="ignore"):
            ratio = np.sum(value(a)) / np.sum(value(b))
        if 0 < ratio < np.inf:
            near = Fraction(float(ratio))
            yield terms.const(simplest(near * (1 - _ROUNDING), near * (1 + _ROUNDING)))

    return guess
