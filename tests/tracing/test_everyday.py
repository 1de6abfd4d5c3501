"""Payout formulas as people write them: how far each is followed, and what a refusal says."""

from pathlib import Path

import pytest

from tests.tracing.harness import (
    check_all_sizes,
    check_exact,
    check_fixed_shape,
    formula_of,
    module_text,
    refusal_of,
)

# Each formula is headed `## name: reach`. The line marked `# !` stops the next stronger run, and
# the words after the mark must be in the refusal.
_, *_SECTIONS = (Path(__file__).parent / "everyday_formulas.txt").read_text().split("\n## ")
FORMULAS = {s.partition(":")[0]: s.partition(": ")[2].split("\n", 1) for s in _SECTIONS}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", FORMULAS)
def test_a_formula_is_followed_as_far_as_stated(name):
    reach, text = FORMULAS[name]
    formula = formula_of(text)
    stop = refusal_of(check_all_sizes, formula)
    at_one_shape = refusal_of(check_fixed_shape, formula)
    assert reach == ("floats" if at_one_shape else "fixed" if stop else "all"), (stop, at_one_shape)
    if at_one_shape is None:
        assert check_exact(formula)
    if refusal := at_one_shape or stop:
        lines = enumerate(module_text(text).splitlines(), 1)
        ((number, marked),) = [(k, line) for k, line in lines if "# !" in line]
        assert f"line {number} of formula.py" in refusal.place, refusal
        assert marked.partition("# !")[2].strip() in str(refusal)
