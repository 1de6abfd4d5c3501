"""Whether a term is well formed, and what it reads. Trusted.

Both are allow-lists: a new variable or operation is refused until it is named.
"""

from collections.abc import Collection
from dataclasses import dataclass

from verifier.terms import terms
from verifier.terms.ops import BINDERS, CELLWISE, COMPARISONS, LEAVES, Op
from verifier.terms.terms import AXES, LABEL, SIZE, STREAMS, Term

PROBLEM_VARIABLES = (STREAMS, LABEL, *SIZE.values())
"""Everything that an all-sizes term can know of a problem."""


class Malformed(Exception):
    """A fault in whatever built the term."""


@dataclass(frozen=True)
class OpSignature:
    conditions: tuple[bool, ...]
    """For each argument, whether it is a condition rather than a number."""
    repeats: bool = False
    """More arguments like the last may follow."""


SIGNATURES: dict[Op, OpSignature] = {
    **dict.fromkeys(LEAVES, OpSignature(())),
    **dict.fromkeys((Op.POWER, Op.SQRT, Op.LOG, Op.EXP, Op.FLOOR, *BINDERS), OpSignature((False,))),
    **dict.fromkeys((Op.MIN, Op.MAX, Op.DIV, Op.POW, *COMPARISONS), OpSignature((False, False))),
    **dict.fromkeys((Op.ADD, Op.MUL), OpSignature((False, False), repeats=True)),
    **dict.fromkeys((Op.AND, Op.OR), OpSignature((True, True), repeats=True)),
    Op.RANK: OpSignature((False,), repeats=True),
    Op.NOT: OpSignature((True,)),
    Op.ITE: OpSignature((True, False, False)),
}


def check(term: Term, variables: Collection[Term]) -> None:
    """Raise `Malformed` unless each part fits its operation, and each variable is one of these.

    Parameters are always allowed.
    """
    for part in terms.walk(term):
        signature = SIGNATURES[part.op]
        expected = list(signature.conditions)
        while signature.repeats and len(expected) < len(part.args):
            expected.append(expected[-1])
        if [arg.is_condition for arg in part.args] != expected:
            raise Malformed(f"{part.op.value} has the wrong arguments: {part!r}")
        if part.op in (*BINDERS, Op.RANK) and part.data not in AXES:
            raise Malformed(f"{part.op.value} ranges over no axis: {part!r}")
        if part.op is Op.VAR and not _is_among(part, variables):
            raise Malformed(f"the variable {part!r} is not known")


def reads_only(
    term: Term,
    variables: Collection[Term],
    across: Collection[int] = (),
    ranked: Collection[int] = (),
) -> bool:
    """Whether it is built from these variables, from sums and maxima `across` these axes, and from
    ranks along the `ranked` ones.

    Constants, parameters and the operations on one cell are always allowed.
    """

    def allowed(part: Term) -> bool:
        if part.op is Op.VAR:
            return _is_among(part, variables)
        if part.op in BINDERS:
            return part.data in across
        if part.op is Op.RANK:
            return part.data in ranked
        return part.op in (Op.CONST, Op.BOOL, *CELLWISE)

    return all(map(allowed, terms.walk(term)))


def ignores_order(term: Term, axis: int) -> bool:
    """Whether the order of the axis cannot matter, although ranks break ties by it.

    That is so when ranks occur only in sums and maxima that read nothing of a member but one
    rank and its keys. Members who tie can then trade places unnoticed, as in a median.
    """

    def own_ranks(body: Term) -> list[Term]:
        own = terms.walk(body, into=lambda x: bool(x.free & axis))
        return [x for x in own if x.op is Op.RANK and x.data == axis]

    def blind_to_ties(body: Term) -> bool:
        ranks = own_ranks(body)
        if len(ranks) != 1:
            return not ranks
        (rank,) = ranks
        seen = {rank, *rank.args, *map(terms.neg, rank.args)}
        rest = terms.walk(body, into=lambda x: x not in seen and bool(x.free & axis))
        return all(x.op in CELLWISE or x in seen or not x.free & axis for x in rest)

    bodies = [x.args[0] for x in terms.walk(term) if x.op in BINDERS and x.data == axis]
    return not own_ranks(term) and all(map(blind_to_ties, bodies))


def _is_among(variable: Term, variables: Collection[Term]) -> bool:
    return variable in variables or terms.is_parameter(variable)
