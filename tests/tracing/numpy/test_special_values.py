"""Each elementwise rule against numpy on NaN, the infinities, both zeros and every type."""

import itertools
import math

import numpy as np
import pytest

from verifier.terms import terms
from verifier.terms.evaluate import Evaluator
from verifier.tracing.core import cells
from verifier.tracing.core.paths import Refusal, follow
from verifier.tracing.numpy.arrays import Scalar, apply
from verifier.tracing.numpy.elementwise import UFUNCS

FLOATS = (math.nan, math.inf, -math.inf, 0.0, -0.0, 1.0, -1.0, 0.5, -2.5, 3.0)
VALUES = (*FLOATS, 0, 2, -3, True, False)


def _known(x, _):
    return Scalar(cells.constant(x), type(x)), {}


def _unknown(x, name):
    """The same number, hidden from constant folding."""
    value, nan, inf = (terms.var(name + part, whole=type(x) is not float) for part in "vni")
    values = {value: float(x) if math.isfinite(x) else 7.0, nan: x != x, inf: math.isinf(x)}
    flags = [terms.eq(flag, terms.ONE) for flag in (nan, inf)] if type(x) is float else []
    return Scalar(cells.Cell(value, math.copysign(1, x) > 0, *flags), type(x)), values


@pytest.mark.parametrize("make", [_known, _unknown])
@pytest.mark.parametrize("name", UFUNCS)
def test_a_rule_is_right_wherever_it_claims_to_know(name, make):
    ufunc, claims = getattr(np, name), 0
    for numbers in itertools.product(VALUES, repeat=ufunc.nin):
        operands, values = zip(*map(make, numbers, "ab"), strict=True)
        try:
            ((_, result),) = follow(lambda x=operands: apply(name, *x), lambda _: False, most=1)
        except (Refusal, TypeError):
            continue
        value = Evaluator({k: np.float64(x) for table in values for k, x in table.items()})
        cell = result.cell
        with np.errstate(all="ignore"):
            real = ufunc(*(np.array([x]) for x in numbers))[0]
        assert type(real.item()) is result.kind, numbers
        if value(cell.lost):
            continue
        claims += 1
        assert (value(cell.nan), value(cell.inf)) == (np.isnan(real), np.isinf(real)), numbers
        if np.isfinite(real):
            assert value(cell.value) == pytest.approx(float(real), abs=1e-12), numbers
        assert np.isnan(real) or not (cell.plus and np.signbit(real)), numbers
    assert claims
