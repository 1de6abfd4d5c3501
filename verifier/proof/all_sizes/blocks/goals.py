"""Proving a condition about sums that are split around named members. Trusted.

Every premise, lemma and goal here is meant for all cells at once.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import permutations

from verifier.proof.all_sizes.blocks.members import Cut, at
from verifier.proof.logic.algebra import to_term
from verifier.proof.logic.prover import Prover, has_binder
from verifier.proof.logic.solver import Solver
from verifier.terms import terms
from verifier.terms.evaluate import Evaluator
from verifier.terms.ops import Op
from verifier.terms.terms import ONE, TRUE, ZERO, Term, both, eq, implies, le, lt, negate

_MOST_SUMS, _MOST_GUARDS = 14, 3


def conjuncts(condition: Term) -> Iterator[Term]:
    """Conditions that all hold in every cell exactly when this one does."""
    if condition.op is Op.AND:
        for part in condition.args:
            yield from conjuncts(part)
        return
    denied = negate(condition)
    if denied.op is Op.OR:
        for part in denied.args:
            yield from conjuncts(negate(part))
    elif (somewhere := _counted(denied)) is not None:
        yield from conjuncts(negate(somewhere))
    elif (each := _bounded(condition)) is not None:
        yield from conjuncts(each)
    elif condition is not TRUE:
        yield condition


def _counted(condition: Term) -> Term | None:
    """The `c` of `terms.some(axis, c)`."""
    if condition.op is Op.LT and condition.args[0] is ZERO and condition.args[1].op is Op.SUM:
        body = condition.args[1].args[0]
        if body.op is Op.ITE and body.args[1:] == (ONE, ZERO):
            return body.args[0]
    return None


def _bounded(condition: Term) -> Term | None:
    """A maximum is below a bound exactly when each term is, and a minimum is a negated maximum."""
    if condition.op in (Op.LE, Op.LT):
        a, b = condition.args
        for low, high in ((a, b), (terms.neg(b), terms.neg(a))):
            if low.op is Op.LARGEST and not high.free & low.data:
                return terms.rebuild(condition, [low.args[0], high])
    return None


def spelled_out(conditions: Sequence[Term], cut: Cut) -> list[Term]:
    """The conditions and what they say of each named member, with their sums split."""
    parts = dict.fromkeys(part for condition in conditions for part in conjuncts(condition))
    found = (x for part in parts for x in cut.instances(cut.split(part)))
    return list(dict.fromkeys(part for x in found for part in conjuncts(x)))


class Goals:
    """`premises` go into every question to Z3, and `lemmas` into those that have their sums."""

    def __init__(
        self,
        cut: Cut,
        premises: Sequence[Term],
        lemmas: Sequence[Term],
        solver: Solver,
        samples: Sequence[Evaluator],
    ) -> None:
        self._cut, self._solver, self._samples = cut, solver, samples
        self._premises, self._lemmas = spelled_out(premises, cut), spelled_out(lemmas, cut)
        self._changes: list[dict[Term, Term]] = []
        self._compared: set[tuple[Term, Term, Term]] = set()
        self.by_terms = False
        """Whether a proof has compared sums term by term."""
        while change := self._solved():
            self._replace(change)
        self.prover = self._prover()
        if any(map(has_binder, self._premises)) and (zeros := self._zeros()):
            self._replace(zeros)
            self.prover = self._prover()

    def _prover(self) -> Prover:
        plain = [lemma for lemma in self._lemmas if not has_binder(lemma)]
        prover = Prover(both(*self._premises, *plain), self._solver, self._samples)
        prover.use(self._of_named)
        prover.learn(filter(has_binder, (*self._premises, *self._lemmas)))
        return prover

    def _solved(self) -> dict[Term, Term]:
        """A variable that a premise equates, in every cell, to something that it can stand for."""
        for premise in (p for p in self._premises if p.op is Op.EQ):
            for x, value in permutations(premise.args):
                unknown = x.op is Op.VAR and x not in (terms.STREAMS, *terms.SIZE.values())
                if unknown and not value.free & ~x.free and x not in terms.walk(value):
                    return {x: value}
        return {}

    def _zeros(self) -> dict[Term, Term]:
        """The variables that are 0 in every cell, as when a premise says that their sum is."""
        stated = terms.walk(*filter(has_binder, self._premises))
        variables = [x for x in stated if x.op is Op.VAR and x.free]
        zero = [x for x in variables if self.prover.valid(eq(x, ZERO))]
        return {y: ZERO for x in zero for y in self._cut.instances(x)}

    def _replace(self, change: dict[Term, Term]) -> None:
        self._changes.append(change)
        apply = terms.substitution(change)
        self._premises = [x for p in self._premises for x in conjuncts(apply(p))]
        self._lemmas = [x for p in self._lemmas for x in conjuncts(apply(p))]

    def prepared(self, term: Term) -> Term:
        """An equal term, with its sums split and the solved variables replaced."""
        return self._replaced(self._cut.split(term))

    def _replaced(self, term: Term) -> Term:
        for change in self._changes:
            term = terms.substitution(change)(term)
        return term

    def _named_part(self, axis: int, body: Term) -> Term:
        return self._replaced(self._cut.named_part(axis, body))

    def _of_named(self, value: Term, axis: int, body: Term, prover: Prover) -> Iterator[Term]:
        """If the other members' terms have one sign, so has what is left of the sum."""
        if not self._cut.named[axis]:
            return
        unnamed = self._cut.unnamed(axis)
        rest = terms.sub(value, self._named_part(axis, body))
        for sign in (ONE, terms.MINUS_ONE):
            each, whole = terms.mul(sign, body), terms.mul(sign, rest)
            if prover.valid(le(ZERO, each)) or prover.valid(implies(unnamed, le(ZERO, each))):
                yield both(le(ZERO, whole), implies(unnamed, le(each, whole)))
                return

    # Goals.

    def holds(self, goal: Term) -> bool:
        cases = [case for part in conjuncts(goal) for case in self._by_member(part)]
        if any(self.prover.fails_on_a_sample(implies(given, part)) for part, given in cases):
            return False
        return all(self._holds(part, given) for part, given in cases)

    def _by_member(self, goal: Term) -> list[tuple[Term, Term]]:
        """A goal that singles out named members is one goal for each, and one for the rest.

        Each comes with the condition under which it has to hold.
        """
        cut, cases = self._cut, [(goal, TRUE)]
        for axis, members in cut.named.items():
            for part, given in [x for x in cases if cut.for_the_rest(x[0], axis) is not x[0]]:
                cases.remove((part, given))
                cases += [(at(part, member), given) for member in members]
                cases.append((cut.for_the_rest(part, axis), both(given, cut.unnamed(axis))))
        return [(self.prepared(part), given) for part, given in cases]

    def _holds(self, goal: Term, given: Term = TRUE) -> bool:
        whole = implies(given, goal)
        if self.prover.fails_on_a_sample(whole):
            return False
        if self.prover.valid(whole):
            return True
        shown = self._term_by_term(goal, given) or (
            self._compare_sums(whole) and self.prover.valid(whole)
        )
        self.by_terms |= shown
        return shown

    def _term_by_term(self, goal: Term, given: Term) -> bool:
        """`a ≤ b` or `a = b`, by writing `b - a` as one sum and a remainder."""
        if goal.op not in (Op.LE, Op.LT, Op.EQ):
            return False
        algebra, cut = self.prover.algebra, self._cut
        difference = algebra.polynomial(terms.sub(goal.args[1], goal.args[0]))
        weakly = eq if goal.op is Op.EQ else le
        for axis in reversed(terms.AXES):
            summand, remainder = (to_term(p) for p in algebra.merge(axis, difference))
            if not summand.free & axis or given.free & axis:
                continue
            ways = [(TRUE, remainder)]
            if cut.named[axis]:
                ways.append(
                    (cut.unnamed(axis), terms.add(remainder, self._named_part(axis, summand)))
                )
            for among, rest in ways:
                parts = (
                    (weakly(ZERO, summand), both(given, among)),
                    (terms.rebuild(goal, [ZERO, rest]), given),
                )
                if any(self.prover.fails_on_a_sample(implies(c, part)) for part, c in parts):
                    continue
                if all(self._holds(part, condition) for part, condition in parts):
                    return True
            if goal.op is Op.LT and self._has_a_positive_term(axis, summand, given):
                return all(self._holds(le(ZERO, part), given) for part in (summand, remainder))
        return False

    def _has_a_positive_term(self, axis: int, summand: Term, given: Term) -> bool:
        """Some premise's sum is positive, and the summand is positive wherever its terms are."""
        stated = terms.walk(*map(self.prover.plain, filter(has_binder, self._premises)))
        for part in (x for x in stated if x.op in (Op.SUM, Op.ADD)):
            body, rest = self.prover.algebra.merge(axis, self.prover.algebra.polynomial(part))
            for sign in (ONE, terms.MINUS_ONE):
                each = terms.mul(sign, to_term(body))
                whole = terms.mul(sign, terms.sub(part, to_term(rest)))
                follows = both(lt(ZERO, whole), implies(lt(ZERO, each), lt(ZERO, summand)))
                if body and self.prover.valid(implies(given, follows)):
                    return True
        return False

    def _compare_sums(self, goal: Term) -> bool:
        """Learn how the goal's and the premises' sums compare. Whether anything was learned."""
        stated = [self.prover.plain(p) for p in self._premises if has_binder(p)]
        parts = terms.walk(self.prover.simplify(goal), *stated)
        sums = [x for x in parts if x.op is Op.SUM][:_MOST_SUMS]
        flags = [x.args[0] for x in parts if x.op is Op.ITE]
        learned = False
        for k, later in enumerate(sums):  # Inner sums come first.
            outside = [flag for flag in flags if flag.free and not flag.free & later.data]
            guards = [g for flag in outside[:_MOST_GUARDS] for g in (flag, negate(flag))]
            for earlier in (x for x in sums[:k] if x.data == later.data):
                for a, b in ((earlier, later), (later, earlier)):
                    facts = list(self._order(a, b, guards))
                    instances = (x for fact in facts for x in self._cut.instances(fact))
                    self.prover.learn(map(self._replaced, instances))
                    learned = learned or bool(facts)
        return learned

    def _order(self, a: Term, b: Term, guards: Sequence[Term]) -> Iterator[Term]:
        """What follows for two sums along one axis from how their terms compare."""
        cut, axis, (f, g) = self._cut, a.data, (a.args[0], b.args[0])

        def shown(condition: Term) -> bool:
            new = (a, b, condition) not in self._compared
            if new and self.prover.valid(condition):
                self._compared.add((a, b, condition))
                return True
            return False

        def with_its_sum(low: Term, high: Term) -> Iterator[Term]:
            yield le(low, high)
            for other in (x for x in terms.AXES if (low.free | high.free) & x):
                yield le(terms.total(other, low), terms.total(other, high))

        if shown(le(f, g)):
            yield from with_its_sum(a, b)
        elif shown(both(le(ZERO, g), implies(lt(ZERO, f), lt(ZERO, g)))):
            yield implies(lt(ZERO, a), lt(ZERO, b))  # A positive sum has a positive term.
        if cut.named[axis] and shown(implies(cut.unnamed(axis), le(f, g))):
            rests = terms.sub(a, self._named_part(axis, f)), terms.sub(b, self._named_part(axis, g))
            yield from with_its_sum(*rests)
        if not self.prover.valid(le(f, g)):
            yield from (implies(c, le(a, b)) for c in guards if shown(implies(c, le(f, g))))
