"""An axiom at one shape, for every count: its definition run on symbols and handed to Z3."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from verifier.axioms.case import Case, DoesNotApply, Kind, members
from verifier.axioms.declare import Axiom, Claim
from verifier.formula import terms
from verifier.formula.paths import Refusal, choose, conditions, follow
from verifier.formula.terms import FALSE, TRUE, ZERO, Term, both, eq, le
from verifier.model.errors import VerifyError
from verifier.model.problem import Problem, Shape, Value
from verifier.model.witness import Draw, Witness
from verifier.proof.algebra import Algebra, TooLarge
from verifier.proof.encoding import Encoding
from verifier.proof.fixed import FixedIndex, FixedShapes, cells, is_problem
from verifier.proof.solver import Answer, Solver
from verifier.proof.symbols import Symbol, condition, number

_MOST_CHOICES = 4000
Rows = tuple[tuple[Term, ...], ...]
Rewrite = Callable[[Term], Term]


class Undecided(Exception):
    """Z3 gave no answer that can be used. The message says why."""


def _rows(t: Problem) -> Rows:
    return tuple(tuple(map(number, row)) for row in t.streams)


class _SymbolicCase(Case):
    def __init__(self, formulas: Sequence[FixedShapes], rewrites: dict[Rows, Rewrite]) -> None:
        self._formulas, self._rewrites = formulas, rewrites
        self.premises: list[Term] = []
        self.draws: list[Draw] = []
        self.solved: dict[Term, Term] = {}
        """Counts that a premise equates to something else."""

    def _pick(self, kind: Kind, size: int) -> int:
        position = choose(size)
        self.draws.append((kind, position))
        return position

    def _subset(self, kind: Kind, size: int) -> tuple[int, ...]:
        chosen = members(1 + choose(2**size - 1))
        self.draws.append((f"{kind}s", chosen))
        return chosen

    def _fresh(self, kind: str, low: Value) -> Term:
        unknown = terms.var(f"draw_{len(self.draws)}")
        self.draws.append((kind, unknown))
        self.premises.append(le(number(low), unknown))
        return unknown

    def count(self, low: Value, high: Value) -> Value:
        unknown = self._fresh("count", low)
        self.premises.append(le(unknown, number(high)))
        return Symbol(unknown)

    def streams(self) -> Value:
        return Symbol(self._fresh("streams", 0))

    def ratio(self, these: Sequence[Value], those: Sequence[Value]) -> Value:
        factor = terms.var(f"ratio_{len(self.premises)}", whole=False)
        sources = [number(x) for x in those]
        # Any factor fits two rows of zeros. Like a concrete run, take 0.
        zeros = both(*(eq(x, ZERO) for x in sources))
        self.premises += [le(ZERO, factor), terms.implies(zeros, eq(factor, ZERO))]
        for x, y in zip(these, sources, strict=True):
            self.assume(Symbol(eq(number(x), terms.mul(factor, y))))
        return Symbol(factor)

    def assume(self, premise: Value) -> None:
        term = condition(premise)
        if term is FALSE:
            raise DoesNotApply
        self.premises.append(term)
        if term.op == "eq" and term.args[0].op == "var":
            self.solved.setdefault(*term.args)

    def _require_problem(self, t: Problem) -> None:
        if not t.streams or not t.labels:
            raise DoesNotApply
        self.assume(Symbol(is_problem(_rows(t))))

    def require_domain(self, t: Problem) -> None:
        self._require_problem(t)
        for k, formula in enumerate(self._formulas):
            if formula.restricted:
                self._at(t, k)

    def _at(self, t: Problem, formula: int) -> tuple[FixedIndex, Rewrite]:
        self._require_problem(t)
        index, rows = self._formulas[formula].at(len(t.streams), t.labels), _rows(t)
        if rows not in self._rewrites:
            pairs = zip(sum(cells(*t.shape), []), sum(rows, ()), strict=True)
            changes = {old: new for old, new in pairs if old is not new}
            self._rewrites[rows] = terms.substitution(changes) if changes else lambda x: x
        rewrite = self._rewrites[rows]
        self.assume(Symbol(rewrite(index.domain)))
        return index, rewrite

    def defined(self, t: Problem, formula: int = 0) -> Value:
        index, rewrite = self._at(t, formula)
        if index.float_fault:
            raise Undecided(index.float_fault)
        return Symbol(rewrite(index.defined))

    def index(self, t: Problem, formula: int = 0) -> Sequence[Value]:
        index, rewrite = self._at(t, formula)
        self.assume(Symbol(rewrite(index.defined)))
        return [Symbol(rewrite(score)) for score in index.scores]

    def rewards(self, t: Problem, formula: int = 0) -> Sequence[Value]:
        index, rewrite = self._at(t, formula)
        self.assume(Symbol(rewrite(index.defined)))
        return [Symbol(rewrite(reward)) for reward in index.rewards]


def _greater(a: Term, b: Term) -> Term:
    if a.op == "max":
        return terms.either(*(_greater(x, b) for x in a.args))
    return terms.lt(b, a)


@dataclass(frozen=True)
class Instance:
    """One way to make the axiom's discrete choices, with all counts left open."""

    premise: Term
    excesses: tuple[tuple[Term, Term], ...]
    """The gap is the largest difference of these pairs. A `Fact` has none."""
    streams: Rows
    changed: Rows
    draws: tuple[Draw, ...]
    solved: dict[Term, Term]

    @property
    def counts(self) -> list[Term]:
        return [x for row in (*self.streams, *self.changed) for x in row]

    def exceeds(self, gap: Fraction) -> Term:
        if not self.excesses:
            return TRUE
        return terms.either(
            *(_greater(a, terms.add(b, terms.const(gap))) for a, b in self.excesses)
        )

    def witness(self, model: dict[str, int]) -> Witness:
        def value(x: object) -> Value:
            return model.get(x.data, 0) if isinstance(x, Term) else x

        streams = tuple(tuple(map(value, row)) for row in self.streams)
        return Witness(streams, tuple((kind, value(x)) for kind, x in self.draws))


class ShapeQuery:
    """Raises `Refusal` or `Undecided` if the axiom cannot be stated at this shape."""

    def __init__(
        self, axiom: Axiom, formulas: Sequence[FixedShapes], shape: Shape, tolerance: Fraction,
        solver: Solver,
    ) -> None:  # fmt: skip
        self._solver, self._tolerance, self._algebra = solver, tolerance, Algebra()
        t = Problem.of(map(Symbol, row) for row in cells(*shape))
        rewrites: dict[Rows, Rewrite] = {}

        def run() -> Instance | None:
            case = _SymbolicCase(formulas, rewrites)
            try:
                case.require_domain(t)
                claim = axiom.definition(t, case)
                if case.second:
                    case.require_domain(case.second)
                excesses: list[tuple[Term, Term]] = []
                if isinstance(claim, Claim):
                    left, right = number(claim.left), number(claim.right)
                    excesses += [(left, right)] * (claim.relation != ">=")
                    excesses += [(right, left)] * (claim.relation != "<=")
                else:
                    case.premises.append(terms.negate(condition(claim.holds)))
            except DoesNotApply:
                return None
            except (Undecided, VerifyError, RecursionError):
                raise
            except Exception as error:
                raise Refusal(f"cannot run on symbols ({error})", place="the axiom") from None
            changed = _rows(case.second) if case.second else ()
            premise = both(*case.premises)
            return Instance(
                premise, tuple(excesses), _rows(t), changed, tuple(case.draws), case.solved
            )

        self._open: list[Instance] = []
        """The instances that are not yet known to hold for every count."""
        for decisions, found in follow(run, lambda _: False, _MOST_CHOICES, "the axiom"):
            if found is not None:
                premise = both(found.premise, conditions(decisions))
                self._open.append(Instance(**{**vars(found), "premise": premise}))
        self._holds: dict[Term, bool] = {}

    def _encode(self, instance: Instance, extra: Term) -> Encoding | None:
        """None if the normal form alone shows that there is no violation."""
        failure = instance.exceeds(self._tolerance)
        try:
            if instance.solved:
                rewritten = terms.substitution(instance.solved)(failure)
                if self._algebra.condition(rewritten) is FALSE:
                    return None
            if self._algebra.condition(failure) is FALSE:
                return None
            question = self._algebra.condition(both(instance.premise, failure, extra))
            return None if question is FALSE else Encoding(question, self._algebra)
        except TooLarge:
            raise Undecided("the formula's normal form is too large for Z3") from None

    def _plainly_holds(self, instance: Instance, effort: int) -> bool:
        key = both(instance.premise, instance.exceeds(self._tolerance))
        if key not in self._holds:
            encoding = self._encode(instance, TRUE)
            self._holds[key] = (
                encoding is None or self._solver.solve_linear(encoding, effort).status == "unsat"
            )
        return self._holds[key]

    def find(
        self,
        accept: Callable[[Witness], bool],
        effort: int,
        extra: Callable[[Instance], Term] = lambda _: TRUE,
    ) -> Witness | None:
        """A violation that meets `extra` and that `accept` confirms. None only if there is none.

        Raises `Undecided` otherwise.
        """
        doubt, asked = None, set()
        for instance in self._open:
            narrowed = extra(instance)
            key = both(instance.premise, instance.exceeds(self._tolerance), narrowed)
            if key in asked or self._plainly_holds(instance, effort):
                continue
            asked.add(key)
            encoding = self._encode(instance, narrowed)
            answer = Answer("unsat") if encoding is None else self._solver.solve(encoding, effort)
            if answer.status == "sat" and encoding is not None:
                witness = instance.witness(answer.counts)
                if accept(witness):
                    return witness
                doubt = (
                    "exact arithmetic shows a violation that floats do not reproduce"
                    if encoding.is_precise
                    else "Z3 knows only basic facts about logarithms and powers"
                )
            elif answer.status == "unknown":
                doubt = doubt or "Z3 could not decide"
        if doubt:
            raise Undecided(doubt)
        return None
