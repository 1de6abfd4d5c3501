"""The standard library's stand-ins: a call that Python rejects is never taken to succeed."""

import logging
import random
import warnings
from decimal import Decimal
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest

from tests.tracing.harness import (
    check_all_sizes,
    check_exact,
    formula_of,
    refusal_of,
)
from verifier.terms.terms import ARTIST, USER
from verifier.tracing.core.context import current
from verifier.tracing.core.paths import Refusal, follow
from verifier.tracing.loops.heap import Heap
from verifier.tracing.loops.slots import before_write
from verifier.tracing.python import library
from verifier.tracing.python.rebinding import Rebinder, _is_harmless_identity

CALLABLES = [
    real
    for real, stand_in in library._STAND_INS
    if callable(real) and stand_in is not real
    if not (getattr(real, "__module__", None) or "numpy").startswith("numpy")
]
VALUES = [
    2, 0, -1, 2.5, True, None, "ignore", "3", "(", [1, 2.5], [], (3,), {"name": 1}, [(1, 2)],
    np.float64(3), np.int64(2), np.True_, np.array(2.0), np.array([1.0, 2.0]), Fraction(1, 2),
    Decimal("1.5"), abs, float, UserWarning,
]  # fmt: skip
KEYWORDS = (
    "x base start key default reverse strict ndigits number rel_tol sep end flush msg extra "
    "exc_info users name category stacklevel message action iterable n data val"
)


def _calls(rng, count):
    yield from (((value,), {}) for value in VALUES)
    for _ in range(count):
        names = rng.sample(KEYWORDS.split(), rng.choice((0, 0, 1)))
        yield (
            rng.choices(VALUES, k=rng.choice((0, 1, 1, 2, 2, 3))),
            {x: rng.choice(VALUES) for x in names},
        )


def _model_accepts(real, args, options, generic):
    def run():
        current().heap = Heap(generic, {ARTIST: (), USER: ()}, {}, lambda: None, before_write, None)
        translate = Rebinder(strict=True).translate
        translate(real, "it")(*translate(list(args), "it"), **translate(options, "it"))

    try:
        list(follow(run, lambda _: False, most=9))
    except (Exception, Refusal):
        return False
    return True


@pytest.mark.parametrize("real", CALLABLES, ids=lambda real: real.__name__)
def test_a_stand_in_accepts_no_call_that_python_rejects(real, monkeypatch):
    monkeypatch.setattr(logging.root, "handlers", [logging.NullHandler()])
    rng = random.Random(real.__name__)
    for args, options in _calls(rng, 120):
        if _model_accepts(real, args, options, generic=rng.random() < 0.5):
            with warnings.catch_warnings(action="ignore"):
                real(*args, **options)


@pytest.mark.parametrize(
    "slip",
    [
        "math.log(t.sum(), base=10)",
        "math.log(t.sum(), None)",
        "logging.warning('large', users=1)",
        "logging.getLogger('a').error('large', extra={'name': 1})",
        "warnings.warn('large', ValueError)",
        "print('large', sep=1)",
        "round(t.sum(), 1 / 2)",
        "Decimal(1) * 0.5",
    ],
)
def test_a_slip_in_a_rare_branch_is_refused(slip):
    formula = formula_of(f"""
        def index(t):
            if t.shape[1] > 5000:
                {slip}
            return t.sum(axis=1)
    """)
    assert "line 4" in refusal_of(check_all_sizes, formula).place


@pytest.mark.parametrize(
    "mode", ["UP", "DOWN", "CEILING", "FLOOR", "HALF_UP", "HALF_DOWN", "HALF_EVEN"]
)
def test_each_rounding_of_a_decimal_is_pythons(mode):
    assert check_exact(
        formula_of(f"""
            def index(t):
                amounts = [Decimal(int(x) - 6) / 4 for x in t.sum(axis=1)]
                return [9 + x.quantize(Decimal("0.1"), decimal.ROUND_{mode}) for x in amounts]
        """),
        (8, 2),
    )


def test_the_identity_test_of_python_3_14_is_let_through():
    """That version compiles `any(x for ...)` with a test of whether `any` is the builtin."""

    def step(opname, argval=None, *, target=False):
        return SimpleNamespace(opname=opname, argval=argval, is_jump_target=target)

    assert _is_harmless_identity(step("LOAD_COMMON_CONSTANT", any), step("IS_OP"))
    assert not _is_harmless_identity(step("LOAD_COMMON_CONSTANT", any), step("IS_OP", target=True))
    assert not _is_harmless_identity(step("LOAD_GLOBAL", "any"), step("IS_OP"))
