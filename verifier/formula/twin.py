"""The twin of a user's function: the same bytecode, in which every outside name is a stand-in.

A twin can reach only what `Twin.translate` hands it. That is why a trace can be trusted not to
depend on the clock, on randomness, or on what an earlier call left behind.
"""

from __future__ import annotations

import builtins
import dis
import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from types import CellType, CodeType, FunctionType, MethodType, ModuleType, TracebackType
from typing import Any, NoReturn

import numpy as np

from verifier.formula.arrays import as_scalar, freeze, from_numpy
from verifier.formula.library import STAND_INS
from verifier.formula.modules import is_library
from verifier.formula.paths import refuse

_PLAIN = (type(None), bool, int, str, bytes, range, type(...), slice)
_STATE = "keeps state between calls"
_UNFOLLOWED = {
    "STORE_GLOBAL": _STATE,
    "DELETE_GLOBAL": _STATE,
    "STORE_ATTR": "sets an attribute, which may keep state between calls",
    "DELETE_ATTR": _STATE,
    "LOAD_BUILD_CLASS": "defines a class",
    "MATCH_CLASS": "depends on the type of a value",
    "MATCH_SEQUENCE": "depends on the type of a value",
    "MATCH_MAPPING": "depends on the type of a value",
}
_INTERNALS = {"axes", "cell", "grid", "native", "gi_frame", "_escape", "_inspect", "_look_up"}


class _Names(dict[str, Any]):
    """A twin's globals, translated on first use."""

    def __init__(self, twin: Twin, real: dict[str, Any]) -> None:
        super().__init__(__builtins__={"__import__": twin.import_}, __name__=real.get("__name__"))
        self._twin, self._real = twin, real

    def __missing__(self, name: str) -> Any:
        source = self._real if name in self._real else vars(builtins)
        if name not in source:
            refuse(f"uses the undefined name {name}")
        self[name] = self._twin.translate(source[name], name)
        return self[name]


class _ReadOnly:
    """A module or an object, of which only the attributes can be read."""

    def __init__(self, look_up: Callable[[str], Any]) -> None:
        self._look_up = look_up

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return self._look_up(name)

    def __call__(self, *args: object, **options: object) -> Any:
        return self._look_up("__call__")(*args, **options)

    def _inspect(self, *_: object) -> NoReturn:
        refuse("compares or tests an object that is not a number")

    __eq__ = __ne__ = __hash__ = __bool__ = __repr__ = __format__ = _inspect


class Twin:
    """Translates values. If `strict`, it refuses code that could tell a stand-in from the real."""

    def __init__(self, *, strict: bool) -> None:
        self._strict = strict
        self._seen: dict[int, tuple[object, Any]] = {}
        self._names: dict[int, _Names] = {}
        self._watched: list[tuple[str, Callable[[], list[Any]], list[Any]]] = []

    def translate(self, value: Any, name: str) -> Any:
        if type(value) in _PLAIN:
            return value
        if id(value) in STAND_INS:
            return STAND_INS[id(value)]
        if id(value) not in self._seen:
            self._seen[id(value)] = value, self._translate(value, name)
        return self._seen[id(value)][1]

    def check_no_state(self) -> None:
        """Refuse if a call changed anything that the next call can see."""
        for name, contents, before in self._watched:
            now = contents()
            if len(now) != len(before) or any(a is not b for a, b in zip(now, before, strict=True)):
                refuse(f"{_STATE}, in {name}")

    def import_(self, name: str, _: Any, __: Any, members: Any = (), level: int = 0) -> Any:
        if level:
            refuse("has a relative import inside a function", "move it to the top of the file")
        return self.translate(__import__(name, fromlist=members), name)

    def _watch(self, name: str, contents: Callable[[], list[Any]]) -> None:
        self._watched.append((name, contents, contents()))

    def _translate(self, value: Any, name: str) -> Any:
        kind = type(value)
        if kind is float:
            return as_scalar(value)
        if kind is np.ndarray or isinstance(value, np.generic):
            array = from_numpy(np.asarray(value))
            freeze(array.grid)
            return array if kind is np.ndarray else as_scalar(array)
        if kind in (tuple, frozenset, list, set):
            items = kind(self.translate(item, name) for item in value)
            self._watch(name, lambda: list(items))
            return items
        if kind is dict:
            table = {self.translate(k, name): self.translate(v, name) for k, v in value.items()}
            self._watch(name, lambda: [*table, *table.values()])
            return table
        if kind is functools.partial:
            parts = self.translate((value.func, value.args, value.keywords), name)
            return lambda *args, **named: parts[0](*parts[1], *args, **{**parts[2], **named})
        if kind is ModuleType:
            return _ReadOnly(lambda member: self._member(value, member, name))
        module = (getattr(value, "__module__", None) or kind.__module__).partition(".")[0]
        if not is_library(module) or module == "types":
            if kind is FunctionType:
                return self._function(value, name)
            if kind is MethodType:
                return MethodType(*self.translate((value.__func__, value.__self__), name))
            if not isinstance(value, type) and kind.__getattribute__ is not None:
                return _ReadOnly(lambda member: self._attribute(value, member, name))
        hint = "numpy alone can be followed" if module in ("pandas", "polars", "scipy") else ""
        refuse(f"uses {name}, which is not supported", hint)

    def _member(self, module: ModuleType, member: str, name: str) -> Any:
        value = getattr(module, member)
        of_library = is_library(module.__name__)
        if of_library and id(value) not in STAND_INS and type(value) in (dict, list, set):
            refuse(f"uses {name}.{member}, which is not supported")
        return self.translate(value, f"{name}.{member}")

    def _attribute(self, value: object, member: str, name: str) -> Any:
        """An attribute, found without running any code of the object's own."""
        found, name = inspect.getattr_static(value, member), f"{name}.{member}"
        if isinstance(type(value).__getattribute__, FunctionType):
            refuse(f"uses {name}, which is computed when it is read")
        if member in getattr(value, "__dict__", ()):
            return self.translate(found, name)
        if isinstance(found, property):
            return self.translate(found.fget, name)(self.translate(value, name))
        if type(found).__name__ in ("function", "member_descriptor", "_tuplegetter"):
            return self.translate(found.__get__(value), name)
        if hasattr(found, "__get__"):
            refuse(f"uses {name}, which is computed when it is read")
        return self.translate(found, name)

    def _function(self, real: FunctionType, name: str) -> FunctionType:
        names = self._names.setdefault(id(real.__globals__), _Names(self, real.__globals__))
        closure = tuple(CellType() for _ in real.__closure__ or ())
        twin = FunctionType(self._code(real.__code__), names, real.__name__, None, closure)
        self._seen[id(real)] = real, twin  # A closure may refer to the function itself.
        try:
            free = zip(real.__code__.co_freevars, real.__closure__ or (), closure, strict=True)
            for variable, old, new in free:
                new.cell_contents = self.translate(old.cell_contents, variable)
                self._watch(variable, lambda new=new: [new.cell_contents])  # type: ignore[misc]
            twin.__defaults__ = self.translate(real.__defaults__, f"a default of {name}")
            twin.__kwdefaults__ = self.translate(real.__kwdefaults__, f"a default of {name}")
        except BaseException:
            del self._seen[id(real)]
            raise
        return twin

    def _code(self, code: CodeType) -> CodeType:
        if self._strict:
            _inspect_bytecode(code)
        constants = [
            self._code(c) if isinstance(c, CodeType) else self.translate(c, "a constant")
            for c in code.co_consts
        ]
        return code.replace(co_consts=tuple(constants))


def _inspect_bytecode(code: CodeType) -> None:
    """Refuse the constructs that no stand-in can intercept."""
    steps = [s for s in dis.get_instructions(code) if s.opname != "EXTENDED_ARG"]
    line = code.co_firstlineno
    for before, step, after in zip(
        [steps[0], *steps], steps, [*steps[1:], steps[-1]], strict=False
    ):
        line = (step.positions and step.positions.lineno) or line
        what, hint = _UNFOLLOWED.get(step.opname), ""
        if step.opname == "PUSH_EXC_INFO" and after.opname != "WITH_EXCEPT_START":
            line = (after.positions and after.positions.lineno) or line
            what, hint = "catches exceptions", "test the condition with `if` or np.where instead"
        elif step.opname == "IS_OP" and (before.opname, before.argval) != ("LOAD_CONST", None):
            what, hint = "compares with `is`", "use =="
        elif step.opname in ("LOAD_ATTR", "LOAD_METHOD") and (
            step.argval in _INTERNALS or step.argval.startswith("__")
        ):
            what = f"uses .{step.argval}, which is not supported"
        if what:
            refuse(what, hint, place(code, line))


def place(code: CodeType, line: int) -> str:
    return f"line {line} of {Path(code.co_filename).name}"


def innermost(traceback: TracebackType | None) -> TracebackType | None:
    """The last frame of a traceback that ran the user's code."""
    found = None
    while traceback is not None:
        if isinstance(traceback.tb_frame.f_globals, _Names):
            found = traceback
        traceback = traceback.tb_next
    return found
