"""Comparing a generic term on two problems, for the axioms that say "does not fall". Trusted.

Each sum over artists is split into the generic artist's own term and the rest. What remains
speaks of that artist's count and of those rests, for each user.
"""

from dataclasses import dataclass

from verifier.formula import terms
from verifier.formula.terms import ARTIST, LABEL, ONE, STREAMS, USER, ZERO, Term, both, le, lt, var
from verifier.proof.generic import PROBLEM, GenericIndex
from verifier.proof.prover import Prover


@dataclass(frozen=True)
class _Side:
    """The term on one problem, or for one user."""

    value: Term
    facts: Term
    rests: list[Term]


def _sums(term: Term) -> list[Term] | None:
    """The sums over artists, if each summand reads just one cell."""
    sums = [x for x in terms.walk(term) if x.op in terms.BINDERS and x.data == ARTIST]
    inside = terms.walk(*(x.args[0] for x in sums))
    simple = all(x.op == "sum" for x in sums) and not any(x.op in terms.BINDERS for x in inside)
    return sums if simple else None


def _side(x: GenericIndex, term: Term, sums: list[Term], own: Term, tag: str, label: Term) -> _Side:
    cell = {STREAMS: own, LABEL: label}
    rests = [var(f"rest{k}{tag}", USER, whole=s.whole) for k, s in enumerate(sums)]
    split, facts = dict(cell), [le(ZERO, own), le(ZERO, label)]
    anywhere = Prover(PROBLEM, x.solver)
    for whole, rest in zip(sums, rests, strict=True):
        split[whole] = terms.add(terms.substitution(cell)(whole.args[0]), rest)
        if anywhere.valid(le(ZERO, whole.args[0])):
            facts.append(le(ZERO, rest))
        if anywhere.valid(lt(ZERO, whole)):
            facts.append(lt(ZERO, split[whole]))
    return _Side(terms.substitution(split)(term), both(*facts), rests)


def rises(x: GenericIndex, term: Term) -> bool:
    """Whether the term cannot fall when the artist's counts rise and all others fall."""
    sums = _sums(term)
    if sums is None:
        return False
    low, high = var("before", USER), var("after", USER)
    old, new = _side(x, term, sums, low, "a", LABEL), _side(x, term, sums, high, "b", LABEL)
    prover = Prover(both(PROBLEM, le(ZERO, low), le(low, high)), x.solver)
    falling = []
    for whole, before, after in zip(sums, old.rests, new.rests, strict=True):
        less, more = (terms.substitution({STREAMS: v})(whole.args[0]) for v in (low, high))
        if prover.valid(le(less, more)):
            falling.append(le(after, before))
    prover = prover.assuming(both(old.facts, new.facts, *falling))

    # Compare the sums over users one by one, innermost first, and keep what is shown.
    renamed = terms.substitution({low: high, **dict(zip(old.rests, new.rests, strict=True))})
    before = prover.simplify(old.value)
    if prover.valid(le(before, renamed(before))):
        return True
    shown = [
        order
        for part in terms.walk(before)
        if part.op == "sum"
        for order in (le(part, renamed(part)), le(renamed(part), part))
        if prover.valid(order)
    ]
    prover = prover.assuming(both(*shown))
    parts = before.args if before.op == "add" else ()
    if parts and all(prover.valid(le(part, renamed(part))) for part in parts):
        return True
    return bool(shown) and prover.valid(le(before, renamed(before)))


def favours_spreading(x: GenericIndex, g: Term) -> bool:
    """Whether two users' terms cannot fall in total under a Pigou-Dalton transfer."""
    sums = _sums(g)
    if sums is None:
        return False
    heavy, light, moved = var("heavy"), var("light"), var("moved")
    kept, raised = terms.sub(heavy, moved), terms.add(light, moved)
    sides = [
        _side(x, g, sums, own, user, var(f"label{user}"))
        for own, user in ((heavy, "a"), (light, "b"), (kept, "a"), (raised, "b"))
    ]
    transfer = both(le(ONE, moved), le(ONE, kept), le(raised, kept))
    prover = Prover(both(PROBLEM, transfer, *(side.facts for side in sides)), x.solver)
    values = [side.value for side in sides]
    return prover.valid(le(terms.add(*values[:2]), terms.add(*values[2:])))
