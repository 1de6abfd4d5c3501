"""Running an axiom's definition on one instance. Every engine does it through `run`."""

import ast
import linecache
import traceback
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NoReturn, cast

from verifier.axioms import ordering
from verifier.axioms.case import Case, DoesNotApply, Misuse
from verifier.axioms.declare import ALWAYS_TRUE, Axiom, Claim, Fact
from verifier.axioms.rounded import Rounded, RoundedAmounts
from verifier.axioms.words import amount
from verifier.model.errors import VerifyError, name_error
from verifier.model.problem import Paying, Problem, Value

_MUST = {
    "==": "equal",
    "<=": "be at most",
    ">=": "be at least",
    "<": "be less than",
    ">": "be more than",
}


class AxiomError(VerifyError):
    """A mistake in an axiom's own code, or something that it cannot do with symbols."""

    def __init__(self, axiom: Axiom, cause: BaseException) -> None:
        frame = _last_frame(axiom, cause)
        named = cause.line if isinstance(cause, Misuse) else None
        place = _place(axiom, frame.lineno if frame else named)
        if isinstance(cause, Misuse):
            super().__init__(f"the axiom '{axiom.id}',{place}, {cause}.")
        else:
            super().__init__(f"the axiom '{axiom.id}' raises {name_error(cause)}{place}.")
        self.cause = cause

    def __reduce__(self) -> tuple[Any, ...]:
        return VerifyError, self.args


@dataclass(frozen=True)
class DividesByZero:
    """The definition says nothing about this instance, though no premise excludes it."""

    axiom: Axiom
    error: ArithmeticError

    @property
    def advice(self) -> str:
        frame = _last_frame(self.axiom, self.error)
        divisor = _divisor(frame) if frame else None
        premise = f"case.assume({divisor} != 0)" if divisor else "case.assume(divisor != 0)"
        place = _place(self.axiom, frame.lineno if frame else None)
        return (
            f"the axiom divides by zero{place}. To exclude such instances, "
            f"write {premise} before the division"
        )


def run(axiom: Axiom, t: Problem, case: Case) -> Claim | Fact | DividesByZero | None:
    """The axiom's claim about one instance, with a number on each side, or None if none applies.

    Raises `AxiomError` for a mistake in the definition.
    """
    case.changes = ()
    if isinstance(t, Problem):
        t = t.paying(case.payouts[0])
    try:
        if axiom.built_in and case.rounding is None:
            return axiom.definition(t, case)
        if axiom.unset:
            raise Misuse(f"needs a parameter. Pass --axiom-param {axiom.unset[0]}=VALUE")
        if axiom.orders_lists_at:
            raise Misuse(ordering.ADVICE, line=axiom.orders_lists_at)
        claim = axiom.definition(t, cast(Case, _Guarded(axiom, case)), **axiom.parameters)
        if isinstance(claim, Fact):
            return claim
        if not isinstance(claim, Claim):
            raise Misuse(f"must return a Claim or a Fact, not {type(claim).__name__}")
        return _with_allowance(claim if axiom.built_in else _for_one(claim, t, case))
    except DoesNotApply:
        return None
    except (ZeroDivisionError, FloatingPointError) as error:
        return DividesByZero(axiom, error)
    except (Exception, SystemExit) as error:
        if isinstance(error, (VerifyError, RecursionError, *case.passes)):
            raise
        raise AxiomError(axiom, error) from None


def explain(axiom: Axiom, claim: Claim | Fact, t: Paying) -> str:
    """Why a claim about concrete numbers fails, in a sentence."""
    try:
        says = claim.says() if callable(claim.says) else claim.says
    except Exception as error:
        raise AxiomError(axiom, error) from None
    if isinstance(claim, Fact):
        return "the axiom's statement is false here" if says is None else str(says)
    if says is None:
        says = f"{amount(t, claim.left)} should {_MUST[claim.relation]} {amount(t, claim.right)}"
        says = f"for {claim.subject}, {says}" if claim.subject else says
    allowed = claim.over if claim.left > claim.right else claim.under
    if allowed:
        return f"{says}. The allowance for rounding is {amount(t, allowed)}"
    return str(says)


class ByArtist(list[Any]):
    """Each artist's score or reward: a list that refuses to be ordered like a word."""

    def _refuse(self, other: object) -> NoReturn:
        raise Misuse(ordering.ADVICE)

    __lt__ = __le__ = __gt__ = __ge__ = _refuse

    def __getitem__(self, key: Any) -> Any:
        found = super().__getitem__(key)
        return ByArtist(found) if isinstance(key, slice) else found

    def __eq__(self, other: object) -> bool:
        return isinstance(other, list | tuple) and list(self) == list(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self))


class _Guarded:
    """The case as a definition sees it: amounts carry their rounding, and lists are `ByArtist`."""

    def __init__(self, axiom: Axiom, case: Case) -> None:
        self._case, self._built_in = case, axiom.built_in

    def __getattr__(self, name: str) -> Any:
        return getattr(self._case, name)

    def assume(self, premise: Value) -> None:
        if isinstance(premise, ALWAYS_TRUE):
            kind = type(premise).__name__
            raise Misuse(f"assumes a {kind}. Join its conditions with all_of or any_of")
        self._case.assume(premise)

    def index(self, t: Problem, formula: int = 0) -> Sequence[Value]:
        return self._guarded(t, self._case.index(t, formula))

    def rewards(self, t: Problem, formula: int = 0) -> Sequence[Value]:
        return self._guarded(t, self._case.rewards(t, formula))

    def _guarded(self, t: Problem, values: Sequence[Value]) -> Sequence[Value]:
        if self._case.rounding:
            values = RoundedAmounts(values, self._case.rounding, self._case.rounding_sites(t))
        if not self._built_in and isinstance(values, list | tuple | RoundedAmounts):
            return ByArtist(values)
        return values


def _is_list(side: Value) -> bool:
    return isinstance(side, Sequence) or getattr(side, "ndim", 0) > 0


def _for_one(claim: Claim, t: Problem, case: Case) -> Claim:
    """A claim about lists is a claim about each of their positions."""
    lists = [side for side in (claim.left, claim.right) if _is_list(side)]
    if not lists:
        return claim
    size = len(lists[0])
    if size != len(lists[-1]):
        raise Misuse(f"compares a list of {size} numbers with one of {len(lists[-1])}")
    if size == len(t.artists) and not all(type(side) in (list, tuple) for side in lists):
        k = case.artist(t)
        subject = t.name_artists(k)
    else:
        k = case.option(range(size))
        subject = f"item {k + 1} of the list"
    left, right = (side[k] if _is_list(side) else side for side in (claim.left, claim.right))
    return _for_one(replace(claim, left=left, right=right, subject=subject), t, case)


def _with_allowance(claim: Claim) -> Claim:
    if not isinstance(claim.left, Rounded) and not isinstance(claim.right, Rounded):
        return claim
    left, right = Rounded.of(claim.left), Rounded.of(claim.right)
    over, under = left.less + right.more, left.more + right.less
    return replace(claim, left=left.value, right=right.value, over=over, under=under)


def _last_frame(axiom: Axiom, error: BaseException) -> traceback.FrameSummary | None:
    """The last line of the axiom's own file that the error passed through."""
    file = getattr(getattr(axiom.definition, "__code__", None), "co_filename", None)
    own = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
    return own[-1] if own else None


def _place(axiom: Axiom, line: int | None) -> str:
    """That line of the axiom's file, or else the definition's first."""
    code = getattr(axiom.definition, "__code__", None)
    if code is None:
        return ""
    return f" at line {line or code.co_firstlineno} of {Path(code.co_filename).name}"


def _divisor(frame: traceback.FrameSummary) -> str | None:
    """The source of what the failing expression divides by."""
    try:
        tree = ast.parse("".join(linecache.getlines(frame.filename)))
    except SyntaxError:
        return None
    failing = frame.lineno, frame.colno, frame.end_lineno, frame.end_colno
    for node in ast.walk(tree):
        if isinstance(node, ast.BinOp | ast.AugAssign):
            span = node.lineno, node.col_offset, node.end_lineno, node.end_col_offset
            if span == failing and isinstance(node.op, ast.Div | ast.FloorDiv | ast.Mod):
                divisor = node.right if isinstance(node, ast.BinOp) else node.value
                return ast.unparse(divisor)
    return None
