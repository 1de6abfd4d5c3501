"""A definition's variables, and the real values that it reads from outside. Trusted."""

from __future__ import annotations

import ast
import builtins
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from types import FunctionType

from verifier.proof.all_sizes.blocks import values
from verifier.proof.all_sizes.blocks.instance import Instance, Scope
from verifier.proof.all_sizes.blocks.values import PLAIN, Kind, Line, Unmodelled, Value
from verifier.terms import terms
from verifier.terms.terms import Term

_KINDS: dict[type, Kind] = {list: "list", tuple: "tuple", range: "range"}
_MOST_ITEMS = 64


@dataclass(frozen=True)
class Outside:
    """A real object that is not data: a function, a class or a module."""

    thing: object


@dataclass(frozen=True)
class Closure:
    node: ast.FunctionDef | ast.Lambda
    variables: Variables
    defaults: Mapping[str, Value]


@dataclass(frozen=True)
class Binding:
    value: Value
    scopes: tuple[Scope, ...]
    private: int = 0
    """How many levels of lists no other reference reaches. Only those can be changed in place."""


@dataclass
class Collector:
    """A variable that a loop only adds or appends to. Nothing can read it until the loop ends."""

    scopes: tuple[Scope, ...]
    parts: list[tuple[Term, Value]] = field(default_factory=list)


def from_outside(thing: object) -> Value:
    if type(thing) in PLAIN:
        return thing
    if isinstance(thing, list | tuple | range) and type(thing) in _KINDS:
        if len(thing) > _MOST_ITEMS:
            raise Unmodelled("reads a long list")
        return Line(_KINDS[type(thing)], tuple(map(from_outside, thing)))
    return Outside(thing)


class Variables:
    """One function's or comprehension's variables. A name that holds None has no usable value."""

    def __init__(self, instance: Instance, parent: Variables | FunctionType) -> None:
        self._instance, self._parent = instance, parent
        self.own: dict[str, Binding | Collector | None] = {}
        self.file: str = (
            parent.file if isinstance(parent, Variables) else parent.__code__.co_filename
        )

    def bind(self, name: str, value: Value, private: int = 0) -> None:
        self.own[name] = Binding(value, self._instance.scopes, private)

    def read(self, name: str, depth: int = 0) -> Value:
        """The value. From now on its lists, from this depth down, may have other references."""
        value = self.peek(name)
        holder: Variables | FunctionType = self
        while isinstance(holder, Variables):
            if isinstance(binding := holder.own.get(name), Binding):
                holder.own[name] = replace(binding, private=min(binding.private, depth))
                break
            holder = holder._parent
        return value

    def peek(self, name: str) -> Value:
        if name not in self.own:
            if isinstance(self._parent, Variables):
                return self._parent.peek(name)
            return from_outside(_global(self._parent, name))
        binding = self.own[name]
        if not isinstance(binding, Binding):
            raise Unmodelled(f"reads {name}, which a loop over artists or users carries along")
        if isinstance(binding.value, Term | Line | values.Position | values.Either):
            # A generic member means something only in the loop that bound it.
            for axis in terms.AXES:
                moved = _loop(binding.scopes, axis) is not _loop(self._instance.scopes, axis)
                if moved and _loop(binding.scopes, axis) and values.varies(binding.value) & axis:
                    raise Unmodelled("relates every two artists, or every two users")
        return binding.value

    def meet(self, sides: Sequence[Mapping[str, Binding | Collector | None]]) -> None:
        """After a branch, a name that either side has bound has no value, even for a closure.

        A list that got another reference on either side has one.
        """
        for name in {name: None for side in sides for name in side}:
            before, later = self.own.get(name), [side.get(name) for side in sides]
            if isinstance(before, Binding):
                same = [x for x in later if isinstance(x, Binding) and x.value is before.value]
                least = min((x.private for x in same), default=0)
                self.own[name] = replace(before, private=least) if same == later else None
            else:
                self.own[name] = before

    def private(self, name: str, depth: int) -> Binding:
        """The binding of a list that is to be changed in place, so many levels down."""
        binding = self.own.get(name)
        if not isinstance(binding, Binding) or binding.private < depth:
            raise Unmodelled(f"changes {name} in place, after it may have got another reference")
        if any(scope.axis for scope in self._instance.scopes[len(binding.scopes) :]):
            raise Unmodelled(f"changes {name} in place, inside a loop over artists or users")
        return binding


def _loop(scopes: tuple[Scope, ...], axis: int) -> Scope | None:
    return next((scope for scope in reversed(scopes) if scope.axis == axis), None)


def _global(function: FunctionType, name: str) -> object:
    cells = dict(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))
    if name in cells:
        return cells[name].cell_contents
    for names in (function.__globals__, vars(builtins)):
        if name in names:
            return names[name]
    raise Unmodelled(f"reads {name}, which has no value")
