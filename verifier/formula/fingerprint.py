"""A digest of what a domain computes, through its helpers, constants and parameters.

It is made from syntax trees without their docstrings and annotations, so that neither layout nor
the version of Python changes it. Library code counts by its name.
"""

import ast
import dataclasses
import enum
import functools
import hashlib
import importlib
import inspect
import linecache
import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import MISSING
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from verifier.formula.environment import is_installed
from verifier.formula.memory import code_within

_UNREAD = {"ctx", "kind", "annotation", "returns", "type_comment", "type_params", "simple"}
_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda)
_SPECIFIC = re.compile(r" at 0x[0-9a-fA-F]+|_verified_\d+")
"""What differs from run to run in a `repr`."""


def fingerprint(values: Sequence[object]) -> str:
    """Of a module, only the members that some reachable code mentions count.

    A module may be handed from function to function, and each member may bring more code.
    """
    names: frozenset[str] = frozenset()
    while True:
        describer = _Describer(values, names)
        text = describer.describe(list(values))
        if describer.mentioned <= names:
            return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:16]
        names |= describer.mentioned


class _Describer:
    def __init__(self, roots: Sequence[object], names: frozenset[str]) -> None:
        self._names = names
        self.mentioned: set[str] = set()
        self._seen: dict[int, tuple[int, object]] = {}
        own = [getattr(inspect.unwrap(x), "__module__", None) for x in roots if callable(x)]
        self._packages = {name.partition(".")[0] for name in own if name}

    def describe(self, value: Any) -> str:
        if value is None or type(value) in (bool, int, float, complex, str, bytes, range):
            return repr(value)
        if isinstance(value, np.ndarray | np.generic):
            return self.describe(value.tolist())
        if isinstance(value, tuple | set | frozenset):
            items = value if isinstance(value, tuple) else sorted(value, key=repr)
            return f"{type(value).__name__}({', '.join(map(self.describe, items))})"
        if id(value) in self._seen:
            return f"#{self._seen[id(value)][0]}"
        self._seen[id(value)] = len(self._seen), value
        label, parts = self._parts(value)
        return f"{label}({', '.join(map(self.describe, parts))})"

    def _is_own(self, value: Any) -> bool:
        """Whether a module, or the module of a class or a function, is the user's."""
        name = value.__name__ if isinstance(value, ModuleType) else value.__module__ or ""
        if name.partition(".")[0] in self._packages:
            return True
        module = value if isinstance(value, ModuleType) else inspect.getmodule(value)
        places = [getattr(module, "__file__", None), *getattr(module, "__path__", ())]
        return any(place and not is_installed(place) for place in places)

    def _parts(self, value: Any) -> tuple[str, list[Any]]:
        if isinstance(value, list):
            return "list", value
        if isinstance(value, Mapping):
            return "dict", list(value.items())
        if isinstance(value, functools.partial):
            return "partial", [value.func, value.args, value.keywords]
        if isinstance(value, MethodType):
            return "method", [value.__func__, value.__self__]
        if isinstance(value, property | functools.cached_property):
            return "property", [value.fget if isinstance(value, property) else value.func]
        if isinstance(value, ModuleType):
            if not self._is_own(value):
                return value.__name__, []
            return "module", _named(vars(value), self._names)
        if isinstance(value, FunctionType) and not (
            is_installed(value.__code__.co_filename) and not self._is_own(value)
        ):
            # A string may name a member too, as in `getattr(limits, "MOST")`.
            constants = (x for code in code_within(value.__code__) for x in code.co_consts)
            strings = {x for x in constants if isinstance(x, str) and x != value.__doc__}
            self.mentioned |= _mentioned(value.__code__) | strings
            return "function", _of_function(value)
        if isinstance(value, type) and self._is_own(value):
            return "class", _of_class(value)
        if not isinstance(value, type) and self._is_own(type(value)):
            return "object", [type(value), *_state(value)]
        return _of_library(value)


def _of_library(value: Any) -> tuple[str, list[Any]]:
    wrapped = getattr(value, "__wrapped__", None) or getattr(value, "pyfunc", None)
    if wrapped is not None:
        return "wrapper", [wrapped]
    if callable(value) and hasattr(value, "__name__"):
        return str(value.__name__), []
    if isinstance(value, Path):  # Its place differs from machine to machine.
        return "path", [value.name, value.read_bytes() if value.is_file() else None]
    if isinstance(value, logging.Logger):
        return "logger", []
    if hasattr(value, "to_dict"):  # The `repr` of a frame leaves rows out.
        return "frame", [value.to_dict()]
    if hasattr(value, "to_list"):
        return "series", [value.to_list()]
    if type(value).__module__ == "types" or repr(value).startswith(f"<{type(value).__module__}."):
        return type(value).__name__, _state(value)
    return _SPECIFIC.sub("", repr(value)), []


def _state(value: Any) -> list[Any]:
    if isinstance(value, enum.Enum):
        return [value.name, value.value]
    slots = [name for base in type(value).__mro__ for name in vars(base).get("__slots__", ())]
    held = {name: getattr(value, name, None) for name in slots if not name.startswith("__")}
    return sorted({**held, **getattr(value, "__dict__", {})}.items(), key=lambda pair: pair[0])


def _of_class(kind: type) -> list[Any]:
    if issubclass(kind, enum.Enum):
        held = {name: member.value for name, member in kind.__members__.items()}
    else:
        held = {name: x for name, x in vars(kind).items() if _is_written(name, x)}
    methods = {name: x for name, x in vars(kind).items() if isinstance(x, FunctionType | property)}
    held |= {name: x for name, x in methods.items() if _is_written(name, x)}
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    defaults = [
        (field.name, [x for x in (field.default, field.default_factory) if x is not MISSING])
        for field in fields
    ]
    return [*kind.__bases__, *sorted(held.items(), key=lambda pair: pair[0]), *defaults]


def _is_written(name: str, member: object) -> bool:
    """Whether a member of a class comes from its source, and not from Python."""
    if isinstance(member, FunctionType):
        file = member.__code__.co_filename
        return not (file.startswith("<") or is_installed(file) or name.startswith("__annotate"))
    is_reserved = name == "_abc_impl" or name[0] == name[-1] == "_"
    return not is_reserved and not inspect.ismemberdescriptor(member)


def _mentioned(code: CodeType) -> frozenset[str]:
    return frozenset(name for inner in code_within(code) for name in inner.co_names)


def _named(space: Mapping[str, Any], names: frozenset[str]) -> list[Any]:
    return [(x, space[x]) for x in sorted(names) if x in space and not x.startswith("__")]


def _of_function(function: FunctionType) -> list[Any]:
    code = function.__code__
    nodes = list(_definitions(code, function.__globals__))
    if not nodes:  # It has no source, so its bytecode must do, which varies with Python's version.
        codes = code_within(code)
        constants = [x for c in codes for x in c.co_consts if not isinstance(x, CodeType)]
        written = [x for x in constants if not (isinstance(x, str) and x == function.__doc__)]
        body: list[Any] = [[(c.co_code, c.co_names) for c in codes], written]
    else:
        body = [_dump(node.args) + _dump(node.body) for node in nodes]
    closure = []
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # The variable has no value yet.
            closure.append((name, cell.cell_contents))
    imported = [module for node in nodes for module in _imports(node, function.__globals__)]
    named = _named(function.__globals__, _mentioned(code))
    return [*body, function.__defaults__, function.__kwdefaults__, *closure, *named, *imported]


def _definitions(
    code: CodeType, names: dict[str, Any]
) -> Iterator[ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda]:
    """The definition that the code came from. One line may hold several lambdas."""
    linecache.checkcache(code.co_filename)
    try:
        tree = ast.parse("".join(linecache.getlines(code.co_filename, names)))
    except (SyntaxError, ValueError):
        return
    for node in ast.walk(tree):
        if isinstance(node, _DEFINITIONS) and getattr(node, "name", "<lambda>") == code.co_name:
            first = min(x.lineno for x in (node, *getattr(node, "decorator_list", ())))
            if first == code.co_firstlineno:
                yield node


def _imports(definition: ast.AST, names: dict[str, Any]) -> Iterator[ModuleType]:
    """The modules that a function imports when it runs."""
    for node in ast.walk(definition):
        wanted = []
        if isinstance(node, ast.Import):
            wanted = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = "." * node.level + (node.module or "")
            wanted = [base, *(f"{base}{'.' if node.module else ''}{x.name}" for x in node.names)]
        for name in wanted:
            with suppress(Exception):  # It is no module, or the call will report the fault.
                yield importlib.import_module(name, names.get("__package__"))


def _dump(node: Any) -> str:
    if isinstance(node, list):
        return f"[{', '.join(_dump(item) for item in node if not _is_comment(item))}]"
    if isinstance(node, ast.AnnAssign) and node.value:
        node = ast.Assign([node.target], node.value)
    if not isinstance(node, ast.AST):
        return repr(node)
    fields = [
        f"{name}={_dump(value)}"
        for name, value in ast.iter_fields(node)
        if name not in _UNREAD and value is not None and value != []
    ]
    return f"{type(node).__name__}({', '.join(fields)})"


def _is_comment(node: object) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
