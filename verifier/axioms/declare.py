"""How an axiom is declared: a function from a problem and a case to a claim."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

from verifier.axioms.case import Case
from verifier.model.errors import VerifyError
from verifier.model.problem import Problem, Value

Relation = Literal["==", "<=", ">="]


@dataclass(slots=True)
class Claim:
    """Two sides and the relation that the axiom asks for.

    `says` explains a failure in one sentence. A function is called on concrete numbers only.
    """

    left: Value
    relation: Relation
    right: Value
    says: Callable[[], str] | str | None = None

    def __post_init__(self) -> None:
        if self.relation not in ("==", "<=", ">="):
            raise ValueError(f"a claim's relation is '==', '<=' or '>=', not {self.relation!r}")

    @property
    def gap(self) -> Value:
        """By how much the claim fails: positive exactly when it does."""
        if self.relation == "==":
            return abs(self.left - self.right)
        return self.left - self.right if self.relation == "<=" else self.right - self.left


@dataclass(slots=True)
class Fact:
    """A claim that is true or false and has no size, so no tolerance applies to it."""

    holds: Value
    says: Callable[[], str] | str | None = None


Definition = Callable[[Problem, Case], Claim | Fact]


@dataclass(frozen=True, eq=False)
class Axiom:
    id: str
    statement: str
    """In plain words."""
    definition: Definition


def axiom(id: str, statement: str = "") -> Callable[[Definition], Axiom]:
    """Declare the decorated function as the axiom `id`."""
    if callable(id) or not statement:
        raise VerifyError('an axiom needs an id and a statement: @axiom("my-id", "In words.")')
    if not isinstance(id, str) or not id or any(c == "," or c.isspace() for c in id):
        raise VerifyError(f"an axiom's id is a name with no comma or space, not {id!r}")
    return lambda definition: Axiom(id, statement, definition)


def where(condition: Value, then: Value, otherwise: Value) -> Value:
    """`then if condition else otherwise`, without splitting a proof into two cases."""
    if hasattr(condition, "select"):
        return condition.select(then, otherwise)
    return then if condition else otherwise


def all_of(conditions: Iterable[Value]) -> Value:
    """`all`, without splitting a proof into cases."""
    result: Value = True
    for condition in conditions:
        result = result & condition
    return result


def any_of(conditions: Iterable[Value]) -> Value:
    """`any`, without splitting a proof into cases."""
    result: Value = False
    for condition in conditions:
        result = result | condition
    return result
