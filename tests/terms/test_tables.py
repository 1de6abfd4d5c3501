"""Each interpreter of terms has an entry for every operation that it can meet."""

import pytest

from verifier.proof.logic import algebra, encoding, laws
from verifier.terms import check, evaluate, notation, terms, to_python
from verifier.terms.ops import BINDERS, CELLWISE, COMPARISONS, LEAVES, Op
from verifier.tracing.numpy import elementwise

CONDITIONS = {Op.BOOL, *COMPARISONS, Op.NOT, Op.AND, Op.OR}
NUMBERS = set(Op) - CONDITIONS
LEAVE_AN_ATOM = (algebra.Algebra._opaque, algebra.Algebra._root)
ATOMS = {op for op, expand in algebra.EXPAND.items() if expand in LEAVE_AN_ATOM}
TABLES = {
    "kinds": ([*LEAVES, *CELLWISE, *BINDERS, Op.RANK], set(Op)),
    "signatures": (check.SIGNATURES, set(Op)),
    "rebuilding": (terms.REBUILD, set(Op)),
    "floats": ([*evaluate.POINTWISE, *evaluate.OTHERS], set(Op)),
    "notation": (notation.WRITERS, set(Op)),
    "Python": (to_python.SPELLINGS, set(Op) - {*laws.OPAQUE, *BINDERS, Op.RANK}),
    "normal form": (algebra.EXPAND, NUMBERS),
    "laws": (laws.FUNCTIONS, ATOMS - set(BINDERS) | {Op.RANK}),
    "SMT-LIB": (encoding.SIGNS, CONDITIONS - {Op.BOOL, Op.NOT}),
    "magnitude": (elementwise.MAGNITUDE, NUMBERS),
}


@pytest.mark.parametrize("name", TABLES)
def test_the_table_is_complete(name):
    table, needed = TABLES[name]
    assert sorted(op.name for op in table) == sorted(op.name for op in needed)
