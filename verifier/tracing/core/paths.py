"""Following both sides of every branch in a user's code, or refusing to."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from typing import NoReturn, TypeVar

from verifier.model.budget import meter
from verifier.model.choices import Choices
from verifier.terms.ops import Op
from verifier.terms.terms import FALSE, TRUE, Term, both, negate
from verifier.tracing.core.frames import here

T = TypeVar("T")
Oracle = Callable[[Term], bool]
"""True only if the condition is impossible. False says nothing."""
Decisions = list[tuple[Term, bool]]

_MOST_BRANCHES = 150
NO_BRANCH = "np.where, np.minimum and np.maximum do not branch"


class Refusal(BaseException):
    """This way of running cannot follow the code. Not an `Exception`, which code often catches."""

    def __init__(self, what: str, hint: str = "", place: str = "") -> None:
        super().__init__(what)
        self.what, self.hint, self.place = what, hint, place

    def __str__(self) -> str:
        text = f"{self.place} {self.what}" if self.place else f"the formula {self.what}"
        return f"{text} ({self.hint})" if self.hint else text


@dataclass
class _Path:
    impossible: Oracle
    choices: Choices
    decided: dict[Term, bool] = field(default_factory=dict)
    refusal: Refusal | None = None
    last_branch: str = ""


_paths: list[_Path] = []


def refuse(what: str, hint: str = "", place: str = "") -> NoReturn:
    """Give up. The refusal is recorded on the path, so swallowing it changes nothing."""
    refusal = Refusal(what, hint, place)
    if _paths and _paths[-1].refusal is None:
        _paths[-1].refusal = refusal
    raise refusal


def settle(condition: Term) -> Term:
    """`TRUE` or `FALSE` if the condition is known on this path, otherwise the condition."""
    if condition.op is Op.BOOL:
        return condition
    if condition.op is Op.NOT:
        return negate(settle(condition.args[0]))
    path = _paths[-1]
    if condition in path.decided:
        return TRUE if path.decided[condition] else FALSE
    if path.impossible(condition):
        return FALSE
    return TRUE if path.impossible(negate(condition)) else condition


def branch(condition: Term) -> bool:
    """The condition's truth on this path. Another path takes the other side."""
    condition = settle(condition)
    if condition.op is Op.BOOL:
        return condition is TRUE
    if condition.op is Op.NOT:
        return not branch(condition.args[0])
    path = _paths[-1]
    if condition.free:
        refuse("branches on a value that differs between artists or users", "use np.where")
    if len(path.decided) >= _MOST_BRANCHES:
        refuse("loops or branches on the counts too often", NO_BRANCH)
    path.last_branch = here()
    path.decided[condition] = path.choices.choose(2) == 0
    return path.decided[condition]


def choose(options: int) -> int:
    """A number below `options`. Other paths take the others."""
    return _paths[-1].choices.choose(options)


def conditions(decisions: Decisions) -> Term:
    return both(*(c if taken else negate(c) for c, taken in decisions))


@contextmanager
def _following(path: _Path) -> Iterator[None]:
    _paths.append(path)
    try:
        yield
    finally:
        _paths.pop()


def follow(
    run: Callable[[], T], impossible: Oracle, most: int, place: str = ""
) -> Iterator[tuple[Decisions, T]]:
    """Each path through `run`, depth first. A refused path is left out only if it is impossible."""
    choices, last_branch = Choices(), ""
    # Each path replays the start of the last, so an oracle on a budget must not change its mind.
    impossible = cache(impossible)
    for count, _ in enumerate(choices.runs()):
        if count >= most:
            raise Refusal(
                f"has more than {most} path{'s' * (most > 1)} through its branches",
                NO_BRANCH * (not place),
                place or last_branch,
            )
        meter.spend(100)
        path = _Path(impossible, choices)
        with _following(path):
            try:
                outcome = run()
            except Refusal as refusal:
                path.refusal = path.refusal or refusal
        decisions, last_branch = list(path.decided.items()), path.last_branch
        if path.refusal is None:
            yield decisions, outcome
        elif not decisions or not impossible(conditions(decisions)):
            raise path.refusal
