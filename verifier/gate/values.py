"""Checks of single settings, shared by the flags, the policy and the Python API.

Each returns the clean value, or raises ValueError with what it expected.
"""

import ast
import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from fractions import Fraction
from numbers import Integral, Real

from verifier.model.errors import unknown_name
from verifier.model.results import Verdict

EVIDENCE = ("tested", "bounded", "proved")


def whole(value: object) -> int:
    if isinstance(value, str | Integral) and not isinstance(value, bool):
        with suppress(ValueError):
            if int(value) >= 1:
                return int(value)
    raise ValueError(f"expected a whole number of at least 1, not {value!r}")


def seconds(value: object) -> float:
    if isinstance(value, str | Real) and not isinstance(value, bool):
        with suppress(ValueError, OverflowError):
            if 0 < float(value) < math.inf:
                return float(value)
    raise ValueError(f"expected a positive number of seconds, not {value!r}")


def tolerance(value: object) -> Fraction:
    if isinstance(value, str | Real):
        with suppress(ValueError, ZeroDivisionError):
            if Fraction(str(value)) >= 0:
                return Fraction(str(value))
    raise ValueError(f"expected a number of at least 0, such as 1e-9 or 1/100, not {value!r}")


def evidence(value: object) -> Verdict:
    if value not in EVIDENCE:
        raise ValueError(unknown_name("level of evidence", str(value), EVIDENCE))
    return Verdict(str(value))


def flag(value: object) -> bool:
    if not isinstance(value, bool):
        raise ValueError(f"expected true or false, not {value!r}")
    return value


def texts(value: object) -> tuple[str, ...]:
    """A string, or a list of them."""
    items = [value] if isinstance(value, str) else value
    if isinstance(items, Iterable) and not isinstance(items, dict):
        listed = tuple(items)
        if all(isinstance(item, str) and item.strip() for item in listed):
            return listed
    raise ValueError(f"expected a list of names, not {value!r}")


def names(value: object) -> tuple[str, ...]:
    """Like `texts`, with commas as separators too."""
    found = tuple(name for text in texts(value) for name in text.replace(",", " ").split())
    if value and not found:
        raise ValueError(f"expected a list of names, not {value!r}")
    return found


def assignment(text: str) -> tuple[str, object]:
    """NAME=VALUE. The value is a Python literal, true or false, a fraction, or else a string."""
    name, equals, value = (part.strip() for part in text.partition("="))
    if not (equals and name.isidentifier() and value):
        raise ValueError(f"expected NAME=VALUE, such as cap=500, not {text!r}")
    if value in ("true", "false"):
        return name, value == "true"
    with suppress(ValueError, SyntaxError, TypeError):
        return name, ast.literal_eval(value)
    with suppress(ValueError, ZeroDivisionError, OverflowError):
        return name, float(Fraction(value) if "/" in value else value)
    return name, value


def parameters(value: object) -> dict[str, object]:
    if isinstance(value, Mapping) and all(isinstance(name, str) for name in value):
        return dict(value)
    raise ValueError(f"expected values by name, such as {{ cap = 500 }}, not {value!r}")


def domain(value: object) -> object:
    """A named domain or, from Python, a predicate."""
    from verifier.formula.domains import DOMAINS

    if callable(value) or (isinstance(value, str) and value in DOMAINS):
        return value
    raise ValueError(unknown_name("domain", str(value), DOMAINS))
