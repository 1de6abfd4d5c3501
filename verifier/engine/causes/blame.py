"""The fewest parts of a formula without which a violated axiom is proved."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain, combinations, islice
from pathlib import Path

import numpy as np

from verifier.axioms import fairness, structure
from verifier.axioms.declare import Axiom
from verifier.engine.causes.parts import Part, parts_of, without
from verifier.engine.money import prove_before_rounding
from verifier.engine.traced import TracedFormula
from verifier.model.results import Blamed, Result
from verifier.proof.all_sizes.generic import GenericIndex
from verifier.proof.outcomes import Proved
from verifier.terms import terms
from verifier.terms.evaluate import Evaluator
from verifier.terms.terms import ARTIST, STREAMS, TRUE, USER, Term
from verifier.tracing.core.paths import Refusal
from verifier.tracing.trace import Trace

_MOST_SETS = 31
_CORE = (
    "by Theorem 3 of the paper, a homogeneous and additive index has it only if it pays as "
    "user-centric does, on P*"
)
_THEOREMS = {
    structure.homogeneity: "by Theorem 1(a) of the paper, every weighted index has it",
    structure.additivity: "by Theorem 1(a) of the paper, every weighted index has it",
    structure.equal_individual_impact: (
        "by Theorem 1(b) of the paper, of the weighted indices only pro-rata has it"
    ),
    structure.equal_global_impact: (
        "by Theorem 1(c) of the paper, of the weighted indices only user-centric has it"
    ),
    fairness.reasonable_lower_bound: _CORE,
    fairness.core_selection: _CORE,
}
_PLAIN_RULES = {
    "pro-rata": terms.total(USER, STREAMS),
    "user-centric": terms.total(USER, terms.div(STREAMS, terms.total(ARTIST, STREAMS))),
}
_SAMPLES = [np.array([[1.0, 2, 0], [3, 1, 1]]).repeat(m, 1) * k for m in (1, 999) for k in (1, 1e7)]


class Causes:
    """Of one formula's violations. Its variants are shared by the axioms."""

    def __init__(self, traced: TracedFormula) -> None:
        self._traced = traced
        self._variants: dict[Sequence[Term], TracedFormula] = {}

    def explained(self, result: Result, axiom: Axiom) -> Result:
        """The violation with its cause. Each claim about a variant rests on a proof."""
        index = self._traced.any_shape
        if isinstance(index, Refusal):
            untraced = f"no line can be blamed, because {index}"
            return replace(result, diagnosis=_joined(untraced, self._elsewhere(axiom)))
        if isinstance(self._traced.prove(axiom), Proved):
            floats = "it is proved in exact arithmetic, so the rounding of floats is the cause"
            return replace(result, diagnosis=floats)
        sizes = range(1, len(self._parts) + 1)
        sets = chain.from_iterable(combinations(self._parts, size) for size in sizes)
        for parts in [*islice(sets, _MOST_SETS), self._parts]:
            variant = self._variant(without(index.trace, parts), index) if parts else None
            if variant and (verdict := _proved(axiom, variant, rounded=bool(result.allowance))):
                causes = tuple(Blamed(part.line, self._what(part)) for part in parts)
                text = f"without {self._listed(parts)}, {axiom.id} is {verdict}"
                if result.counterexample and result.counterexample.parameters:
                    text += " at these values of the parameters"
                return replace(result, causes=causes, diagnosis=text)
        blameless = "the formula has no cap, threshold, boost or rounding to blame"
        if self._parts:
            blameless = f"it is not proved even without {self._listed(self._parts)}"
        return replace(result, diagnosis=_joined(blameless, self._elsewhere(axiom)))

    @cached_property
    def _parts(self) -> list[Part]:
        index = self._traced.any_shape
        return parts_of(index.trace) if isinstance(index, GenericIndex) else []

    def _variant(self, trace: Trace, like: GenericIndex | None) -> TracedFormula | None:
        """`like` lends its domain and what it pays. Without it, the trace gives scores."""
        if not any(_pays_something(trace, t) for t in _SAMPLES):
            return None  # A formula that is never defined has every axiom.
        key = (*trace.scores, trace.finite, terms.TRUE if like else terms.FALSE)
        if key not in self._variants:
            if like:
                index = like.with_trace(trace)
            else:
                index = GenericIndex.of_trace(trace, self._traced.solver)
            self._variants[key] = TracedFormula(self._traced.formula, any_shape=index)
        return self._variants[key]

    def _elsewhere(self, axiom: Axiom) -> str:
        """Which kind of rule has the axiom."""
        if axiom in _THEOREMS:
            return _THEOREMS[axiom]
        if axiom is structure.well_defined or self._traced.formula.money:
            return ""
        having = [
            name
            for name, score in _PLAIN_RULES.items()
            if (rule := self._variant(Trace((score,), TRUE), None)) and _proved(axiom, rule)
        ]
        return f"it is proved for {' and for '.join(having)}" if having else ""

    def _in_another_file(self, part: Part) -> bool:
        own = self._traced.formula.index.file
        return own is not None and Path(part.file).name != Path(own).name

    def _what(self, part: Part) -> str:
        return (
            f"{part.what} in {Path(part.file).name}" if self._in_another_file(part) else part.what
        )

    def _listed(self, parts: Sequence[Part]) -> str:
        *others, last = (f"the {self._what(part)} on line {part.line}" for part in parts)
        return f"{', '.join(others)} and {last}" if others else last


def _proved(axiom: Axiom, variant: TracedFormula, *, rounded: bool = False) -> str | None:
    """In which sense it is proved, if any. Rounding that was allowed for is not to blame."""
    if isinstance(variant.prove(axiom), Proved):
        return "proved"
    if rounded and isinstance(prove_before_rounding(axiom, variant), Proved):
        return "proved within the allowance for rounding"
    return None


def _pays_something(trace: Trace, t: np.ndarray) -> bool:
    value = Evaluator.on(t, np.arange(t.shape[1]))
    scores = np.asarray(value(trace.scores[0]))
    return bool(np.all(value(trace.finite)) and scores.min() >= 0 and scores.max() > 0)


def _joined(first: str, second: str) -> str:
    return f"{first}. {second[0].upper()}{second[1:]}" if second else first
