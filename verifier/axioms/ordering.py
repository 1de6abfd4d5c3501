"""Finding where a definition orders two plain lists, which Python does by their first difference.

A plain list cannot object when it is compared, so the source is read instead.
"""

import ast
import inspect
import textwrap
from collections.abc import Callable, Mapping
from typing import Any

ADVICE = (
    "orders two lists, which Python does by their first difference. For every artist at once, "
    "return Claim(these, '<=', those), and in a premise use all_of(x <= y for x, y in zip(...))"
)
_MAKE_A_LIST = ("list", "tuple", "sorted")
_RETURN_A_LIST = ("row", "profile", "rewards")


def line_that_orders_lists(definition: Callable[..., Any]) -> int | None:
    """The first line on which both sides of `<`, `<=`, `>` or `>=` are certain to be lists."""
    try:
        lines, first = inspect.getsourcelines(definition)
        tree = ast.parse(textwrap.dedent("".join(lines)))
    except (OSError, TypeError, SyntaxError):
        return None
    known = _assigned_once(tree)
    for node in ast.walk(tree):
        match node:
            case ast.Compare(left, [ast.Lt() | ast.LtE() | ast.Gt() | ast.GtE()], [right]):
                if all(_is_a_list(side, known) for side in (left, right)):
                    return first + node.lineno - 1
    return None


def _assigned_once(tree: ast.AST) -> dict[str, ast.expr]:
    """The expression behind each name that is bound in one place only."""
    bound: list[str] = []
    pairs: list[tuple[ast.expr, ast.expr]] = []
    for node in ast.walk(tree):
        match node:
            case ast.Name(name, ast.Store()) | ast.arg(name):
                bound.append(name)
            case ast.Assign([ast.Tuple(targets)], ast.Tuple(sources)):
                pairs += zip(targets, sources, strict=False)
            case ast.Assign([target], source):
                pairs.append((target, source))
    return {
        x.id: source for x, source in pairs if isinstance(x, ast.Name) and bound.count(x.id) == 1
    }


def _is_a_list(node: ast.expr, known: Mapping[str, ast.expr]) -> bool:
    match node:
        case ast.Name(name) if name in known:
            return _is_a_list(known[name], {k: x for k, x in known.items() if k != name})
        case ast.Call(ast.Name(function)):
            return function in _MAKE_A_LIST
        case ast.Call(ast.Attribute(_, method)):
            return method in _RETURN_A_LIST
    return isinstance(node, ast.ListComp)
