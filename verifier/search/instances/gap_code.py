"""A counterexample's gap as a Python expression, for the tests that `--emit-tests` writes."""

from collections.abc import Sequence

from verifier.axioms.declare import Axiom, Claim
from verifier.model.errors import VerifyError
from verifier.model.problem import Problem, Value
from verifier.model.witness import Witness
from verifier.proof.bounded.symbols import Symbol, number
from verifier.search.instances.concrete import ConcreteCase, counted
from verifier.search.instances.draws import Replayed
from verifier.search.instances.scores import ScoreCache
from verifier.terms import terms
from verifier.terms.terms import Term
from verifier.terms.to_python import to_python
from verifier.tracing.core.paths import Refusal, follow


class _NamingCase(ConcreteCase):
    numbered: Sequence[tuple[Problem, int]]

    def _named(self, name: str, t: Problem, formula: int) -> Sequence[Value]:
        k = self.numbered.index((counted(t), formula))
        return [Symbol(terms.var(f"{name}[{k}][{i}]", whole=False)) for i in t.artists]

    def index(self, t: Problem, formula: int = 0) -> Sequence[Value]:
        return self._named("index", t, formula)

    def rewards(self, t: Problem, formula: int = 0) -> Sequence[Value]:
        return self._named("rewards", t, formula)


def gap_code(
    axiom: Axiom,
    formulas: Sequence[ScoreCache],
    witness: Witness,
    order: Sequence[tuple[Problem, int]],
) -> str | None:
    """None if the axiom has no gap, or branches on the scores."""

    def run() -> Term | None:
        case = _NamingCase(formulas, Replayed(witness.draws))
        case.numbered = order
        claim = case.run(axiom, Problem.of(witness.streams))
        return number(claim.gap) if isinstance(claim, Claim) else None

    try:
        ((_, gap),) = follow(run, lambda _: False, most=1)
    except (Refusal, VerifyError):
        return None
    return None if gap is None else to_python(gap)
