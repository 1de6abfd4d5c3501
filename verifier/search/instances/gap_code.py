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
from verifier.tracing.core.paths import Refusal, follow

_INFIX = {
    "add": "+", "mul": "*", "div": "/", "le": "<=", "lt": "<", "eq": "==", "and": "and", "or": "or",
}  # fmt: skip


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
    return None if gap is None else _code(gap)


def _code(term: Term, nested: bool = False) -> str:
    op, args = term.op, term.args
    if op == "max" and args[1] is terms.neg(args[0]):
        return f"abs({_code(args[0])})"
    if op in ("min", "max"):
        return f"{op}({', '.join(map(_code, args))})"
    if op == "var" or op == "bool" or (op == "const" and term.whole):
        return str(term.data)
    parts = [_code(arg, nested=op != "add") for arg in args]
    if op in _INFIX:
        text = f" {_INFIX[op]} ".join(parts)
        text = f"-{text.removeprefix('-1 * ')}" if op == "mul" and parts[0] == "-1" else text
        text = text.replace(" + -", " - ")
    else:
        text = {
            "const": f"{term.data}",
            "power": f"{{0}} ** {term.data}",
            "floor": "{0} // 1",
            "not": "not {0}",
            "ite": "{1} if {0} else {2}",
        }[op].format(*parts)
    return f"({text})" if nested or op not in ("add", "mul", "const") else text
