"""The syntax tree of a real function, checked against the code that runs. Trusted."""

import ast
import linecache
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType

from verifier.proof.all_sizes.blocks.values import Unmodelled


def definition_of(code: CodeType) -> ast.FunctionDef | ast.Lambda:
    linecache.checkcache(code.co_filename)
    tree, compiled = _parsed("".join(linecache.getlines(code.co_filename)))
    found = [
        node
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef | ast.Lambda)
        and getattr(node, "name", "<lambda>") == code.co_name
        and min(x.lineno for x in (node, *getattr(node, "decorator_list", ())))
        == code.co_firstlineno
    ]
    if len(found) != 1 or code not in compiled:
        raise Unmodelled(f"runs {code.co_name}, whose source cannot be read")
    return found[0]


@lru_cache(maxsize=16)
def _parsed(text: str) -> tuple[ast.Module, list[CodeType]]:
    try:
        return ast.parse(text), list(_nested(compile(text, "", "exec", dont_inherit=True)))
    except (SyntaxError, ValueError):
        return ast.Module([], []), []


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)
