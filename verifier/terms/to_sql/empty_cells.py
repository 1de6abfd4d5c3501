"""What a term is where there are no streams, which sparse data does not store."""

from collections.abc import Callable
from functools import lru_cache

from verifier.terms import terms
from verifier.terms.ops import BINDERS, Op
from verifier.terms.terms import ARTIST, ONE, SIZE, STREAMS, USER, ZERO, Term

BOTH = ARTIST | USER
_MOST_PRODUCTS = 64
_KEEP_POSITIVE = (Op.ADD, Op.MUL, Op.DIV, Op.MIN, Op.MAX, Op.POWER, Op.SQRT, *BINDERS)

Product = dict[int, Term]
"""One factor for each axis."""


def when_empty(body: Term) -> Term:
    """The term at a cell with no streams. It is built from artists' and users' values alone."""
    return terms.substitution({STREAMS: ZERO}, outside=BOTH)(body)


def products(term: Term) -> list[Product]:
    """The term as a sum of an artist's factor times a user's. Empty if it is not one."""
    if term.free != BOTH:
        return [{ARTIST: ONE, USER: ONE} | {term.free or ARTIST: term}]
    found: list[Product] = []
    if term.op is Op.ITE and (side := term.args[0].free or ARTIST) != BOTH:
        condition, yes, no = term.args[0], *map(products, term.args[1:])
        if yes and no:
            found = [p | {side: terms.ite(condition, p[side], ZERO)} for p in yes]
            found += [p | {side: terms.ite(condition, ZERO, p[side])} for p in no]
    elif term.op in (Op.ADD, Op.MUL, Op.DIV) and all(parts := list(map(products, term.args))):
        if term.op is Op.ADD:
            found = [p for part in parts for p in part]
        elif term.op is Op.MUL or len(parts[1]) == 1:
            combine: Callable[..., Term] = terms.mul if term.op is Op.MUL else terms.div
            found = parts[0]
            for part in parts[1:]:
                found = [{k: combine(p[k], q[k]) for k in p} for p in found for q in part]
                if len(found) > _MOST_PRODUCTS:
                    return []
    return found


@lru_cache(maxsize=4096)
def positive_where_played(term: Term) -> bool:
    """Whether it is plainly positive at each cell with streams, and negative at none.

    Every user has such a cell, so a term of this kind that is the same for all artists is positive.
    """
    if term.op is Op.CONST:
        return bool(term.data > 0)
    if term.op is Op.ITE:
        condition, yes, no = term.args
        if no is ZERO and condition.op is Op.LT and condition.args[0] is ZERO:
            return positive_where_played(condition.args[1]) and positive_where_played(yes)
        return positive_where_played(yes) and positive_where_played(no)
    if term.op in _KEEP_POSITIVE:
        return all(map(positive_where_played, term.args))
    return term is STREAMS or term in SIZE.values()


def puts_empty_cells_last(key: Term) -> bool:
    """Whether it is plainly smaller at each cell with streams than at any cell without."""
    if key.op is Op.ITE and key.args[1:] == (ONE, ZERO):
        return key.args[0] in (terms.negate(terms.lt(ZERO, STREAMS)), terms.eq(STREAMS, ZERO))
    return when_empty(key) is ZERO and positive_where_played(terms.neg(key))


def minds_idle_artists(score: Term) -> bool:
    """Whether an artist with no streams may get a score, or change the score of another."""
    idle = terms.substitution({STREAMS: ZERO}, outside=ARTIST)

    def notices(part: Term) -> bool:
        if part.op is Op.RANK:
            return bool(part.data == ARTIST)
        if part.op not in BINDERS or part.data != ARTIST:
            return part is SIZE[ARTIST]
        (body,) = part.args
        return idle(body) is not ZERO or not (part.op is Op.SUM or positive_where_played(body))

    return idle(score) is not ZERO or any(map(notices, terms.walk(score)))
