"""Replaying a suspected violation. Nothing becomes a counterexample in any other way."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from verifier.axioms.declare import Axiom, Claim, Fact
from verifier.formula.loaded import Undefined
from verifier.model.budget import meter
from verifier.model.numbers import Number, show, simplest
from verifier.model.problem import Problem, Value
from verifier.model.results import Counterexample, Evaluation
from verifier.model.witness import Witness
from verifier.search.instances.concrete import ConcreteCase, faulty, rewards_of
from verifier.search.instances.draws import Replayed
from verifier.search.instances.exact import ExactCase, Table, as_fraction
from verifier.search.instances.gap_code import gap_code
from verifier.search.instances.scores import ScoreCache
from verifier.tracing.core.paths import Refusal

FLOAT_TOLERANCE, SINGLE_TOLERANCE = 1e-9, 1e-4
"""Without exact arithmetic, a gap counts only above this part of the largest value read."""
_SNAP = Fraction(1, 10**12)
Reads = Sequence[tuple[Problem, int]]


@dataclass(frozen=True)
class Confirmed:
    example: Counterexample
    rounding: bool
    """Exact arithmetic gives other scores there, so rounding may be the cause."""


class Unclear(Exception):
    """The gap is too small to tell from rounding, and exact arithmetic is not to be had."""


def float_tolerance(formulas: Sequence[ScoreCache]) -> float:
    single = any(values.formula.single_precision for values in formulas)
    return SINGLE_TOLERANCE if single else FLOAT_TOLERANCE


def excess(claim: Claim | Fact, scale: float, tolerance: float) -> float:
    """By how much the gap exceeds the tolerance, as a part of the largest value involved."""
    if isinstance(claim, Fact):
        return 0.0 if claim.holds else 1.0
    over = claim.gap - tolerance
    return float(over / max(scale, abs(claim.left), abs(claim.right))) if over > 0 else 0.0


def replay(
    axiom: Axiom, formulas: Sequence[ScoreCache], witness: Witness, tolerance: Fraction
) -> Confirmed | None:
    """It must fail on the real function, and also in exact arithmetic wherever the two agree."""
    t = Problem.of(witness.streams)
    case = ConcreteCase(formulas, Replayed(witness.draws))
    claim = case.run(axiom, t)
    if claim is None or not (margin := excess(claim, case.scale, float(tolerance))) > 0:
        return None
    reads = list(dict.fromkeys(case.reads))
    meter.charge(300 + 25 * sum(len(p.streams) * len(p.labels) for p, _ in reads))
    table, rounding = _exact_table(formulas, reads)
    exact = table is not None
    if table is None:
        if margin <= float_tolerance(formulas):
            if margin > float_tolerance(formulas) / 1000:
                raise Unclear
            return None
        # A premise, or a claim with no gap, must not hang on the last digit of a float either.
        table = {read: _snapped(formulas[read[1]].floats(read[0])) for read in reads}
    again = ExactCase(formulas, Replayed(witness.draws), table).run(axiom, t)
    if again is None or (again.holds if isinstance(again, Fact) else _gap(again) <= tolerance):
        return None
    if not exact and excess(again, case.scale, float(tolerance)) <= float_tolerance(formulas):
        return None
    for problem, formula in reads:
        formulas[formula].repeat(problem)

    shown, number = (again, as_fraction) if exact else (claim, float)
    sides: dict[str, Value] = {}
    if isinstance(shown, Claim):
        sides = {"left": number(shown.left), "right": number(shown.right)}
        sides |= {"relation": shown.relation, "gap": _gap(shown) if exact else float(shown.gap)}
    example = Counterexample(
        streams=witness.streams,
        changed=case.second.streams if case.second else None,
        explanation=_sentence(axiom, shown),
        exact=exact,
        evaluations=tuple(
            _evaluation(p, k, table[p, k] if exact else formulas[k].floats(p)) for p, k in reads
        ),
        gap_code=gap_code(axiom, formulas, witness, reads),
        **sides,
    )
    return Confirmed(example, rounding)


def _gap(claim: Claim) -> Fraction:
    exact = Claim(as_fraction(claim.left), claim.relation, as_fraction(claim.right))
    return Fraction(exact.gap)


def _exact_table(formulas: Sequence[ScoreCache], reads: Reads) -> tuple[Table | None, bool]:
    """The exact scores if they match the floats, and whether they were found not to."""
    table = {}
    for t, formula in reads:
        real = formulas[formula].floats(t)
        try:
            scores = table[t, formula] = formulas[formula].exact(t)
        except Refusal:
            return None, False
        if scores is None or not isinstance(real, list):
            if scores is not None or isinstance(real, list):
                return None, True
            continue
        room = Fraction(max(real)) * Fraction(float_tolerance(formulas)) / 10
        if any(abs(x - Fraction(y)) > room for x, y in zip(scores, real, strict=True)):
            return None, True
    return table, False


def _snapped(scores: list[float] | Undefined | None) -> list[Fraction] | None:
    if not isinstance(scores, list):
        return None
    return [simplest(Fraction(x) * (1 - _SNAP), Fraction(x) * (1 + _SNAP)) for x in scores]


def _evaluation(
    t: Problem, formula: int, scores: Sequence[Number] | Undefined | None
) -> Evaluation:
    index = None if scores is None or isinstance(scores, Undefined) else tuple(scores)
    rewards = None if index is None else tuple(rewards_of(index, len(t.labels)))
    return Evaluation(
        streams=t.streams, users=t.labels, index=index, rewards=rewards, formula=formula
    )


def _sentence(axiom: Axiom, claim: Claim | Fact) -> str:
    if claim.says is not None:
        try:
            return claim.says if isinstance(claim.says, str) else str(claim.says())
        except Exception as error:
            raise faulty(axiom, error) from None
    if isinstance(claim, Fact):
        return "the axiom's statement is false here"
    must = {"==": "equal", "<=": "be at most", ">=": "be at least"}[claim.relation]
    return f"{show(claim.left)} should {must} {show(claim.right)}"
