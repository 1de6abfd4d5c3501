"""From a `Source` to a `Formula`: finding the function, and binding its parameters."""

import functools
import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from verifier.formula.domains import DOMAINS
from verifier.formula.forms import Form
from verifier.formula.loaded import Call, Formula
from verifier.formula.memory import Memory
from verifier.formula.modules import run_file
from verifier.model.errors import VerifyError, unknown_name
from verifier.model.request import Source

_BY_NAME = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)


def load(source: Source) -> Formula:
    """Runs the user's file, so call it in a worker."""
    predicates: list[Callable[..., Any]] = []
    if isinstance(source.target, Path):
        module = run_file(source.target, source.name)
        name = _function_name(module, source)
        function, description = vars(module)[name], inspect.getdoc(module)
        if callable(vars(module).get("domain")):
            predicates.append(module.domain)
    else:
        function, description = source.target, None
        name = getattr(function, "__name__", type(function).__name__)
    if callable(source.domain):
        predicates.append(source.domain)

    defaults = _defaults(function, name, source)
    for key in source.parameters:
        if key not in defaults and not _takes_any_name(function):
            raise VerifyError(f"{source.name}: {unknown_name('parameter', key, defaults)}")
    parameters = {**defaults, **source.parameters}
    domains = [_domain(predicate, source, parameters) for predicate in predicates]
    words = [_restriction(call) for call in domains]
    if isinstance(source.domain, str):
        if source.domain not in DOMAINS:
            raise VerifyError(unknown_name("domain", source.domain, DOMAINS))
        domains.append(_bind(DOMAINS[source.domain], source.domain, {}, transposed=False))
        words.append(str(DOMAINS[source.domain].__doc__))
    own_doc = inspect.getdoc(function) if inspect.isfunction(function) else None
    named_domains = {f"domain {k}": predicate for k, predicate in enumerate(predicates)}
    return Formula(
        name=source.name,
        index=_bind(function, name, source.parameters, source.users_by_artists),
        domains=tuple(domains),
        restriction="; ".join(words) or None,
        description=description or own_doc or "",
        parameters=parameters,
        memory=Memory({name: function, **named_domains, **source.parameters}),
        share=source.share,
        single_precision=_names_short_floats(function),
    )


def _names_short_floats(function: Callable[..., Any]) -> bool:
    """Whether it, or a function that it names, mentions float32 or float16."""
    inner = inspect.unwrap(function)
    if not inspect.isfunction(inner):
        return False
    called = [inner.__globals__.get(name) for name in inner.__code__.co_names]
    own = [f for f in (inner, *called) if inspect.isfunction(f)]
    words = (word for f in own for word in (*f.__code__.co_names, *f.__code__.co_consts))
    return any(isinstance(word, str) and word in ("float32", "float16") for word in words)


def _function_name(module: ModuleType, source: Source) -> str:
    names = vars(module)
    public = [
        name
        for name, value in names.items()
        if inspect.isfunction(inspect.unwrap(value) if inspect.isroutine(value) else value)
        and value.__module__ == module.__name__
        and not name.startswith("_")
        and name != "domain"
    ]
    wanted = source.function or "index"
    if callable(names.get(wanted)):
        return wanted
    if source.function:
        raise VerifyError(f"{source.name}: {unknown_name('function', wanted, public)}")
    if len(public) == 1:
        return public[0]
    if not public:
        raise VerifyError(f"{source.name}: the file defines no function. Add `def index(t):`.")
    raise VerifyError(
        f"{source.name}: the file has no function `index`, and several others: "
        f"{', '.join(public)}. Pick one, as in {source.name}:{public[0]}"
    )


def _after_first(function: Callable[..., Any]) -> list[inspect.Parameter] | None:
    """The parameters after `t`, or None if there is no place for `t`."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except ValueError:  # Some compiled functions have no signature.
        return []
    if not parameters or parameters[0].kind >= inspect.Parameter.KEYWORD_ONLY:
        return None
    return parameters[1:]


def _takes_any_name(function: Callable[..., Any]) -> bool:
    return any(p.kind is p.VAR_KEYWORD for p in _after_first(function) or ())


def _defaults(function: Callable[..., Any], name: str, source: Source) -> dict[str, Any]:
    parameters = _after_first(function)
    if parameters is None:
        raise VerifyError(f"{source.name}: {name}() must take the matrix of streams: {name}(t).")
    named = {p.name: p.default for p in parameters if p.kind in _BY_NAME and p.name != "users"}
    for key, default in named.items():
        if default is inspect.Parameter.empty and key not in source.parameters:
            raise VerifyError(
                f"{source.name}: the parameter `{key}` of {name}() has no default. Give it one, "
                f"or pass --param {key}=VALUE."
            )
    return named


def _domain(predicate: Callable[..., Any], source: Source, values: Mapping[str, Any]) -> Call:
    """A domain receives those of the formula's parameters that it names."""
    names = [p.name for p in _after_first(predicate) or ()]
    shared = {key: value for key, value in values.items() if key in names}
    return _bind(predicate, "domain", shared, source.users_by_artists)


def _restriction(call: Call) -> str:
    doc = inspect.getdoc(call.function) if inspect.isfunction(call.function) else None
    return f"domain(t): {doc.splitlines()[0].rstrip('.')}" if doc else "domain(t) is true"


def _bind(
    function: Callable[..., Any], name: str, parameters: Mapping[str, Any], transposed: bool
) -> Call:
    inner: Any = function.func if isinstance(function, functools.partial) else function
    inner = inspect.unwrap(inner)
    code = getattr(inner, "__code__", None) or getattr(type(inner).__call__, "__code__", None)
    return Call(
        function=function,
        name=name,
        file=code.co_filename if code else None,
        line=code.co_firstlineno if code else None,
        parameters=parameters,
        takes_users=any(p.name == "users" for p in _after_first(function) or ()),
        form=Form(users_as_rows=transposed),
    )
