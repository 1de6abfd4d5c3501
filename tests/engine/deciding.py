"""Deciding one axiom in this process, which spares a test the workers and `well-defined`."""

from verifier.axioms.registry import BUILT_IN
from verifier.engine.decide import decide
from verifier.engine.traced import TracedFormula
from verifier.formula.load import load
from verifier.model.request import Limits, Options, Source


def traced(index, **source):
    return TracedFormula(load(Source(name="rule", target=index, **source)))


def results(index, name, *, worst=False, tolerance=0, **limits):
    formula = index if isinstance(index, TracedFormula) else traced(index)
    options = Options(limits=Limits(**limits), worst=worst, tolerance=tolerance)
    return decide(BUILT_IN.get(name, name), [formula], options)


def last(*arguments, **options):
    *_, result = results(*arguments, **options)
    return result
