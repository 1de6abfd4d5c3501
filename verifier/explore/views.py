"""Ways to hand Z3 clauses on scores and rewards, which the model links by a quotient.

A reward is `m * score / sum(scores)`. A view keeps one kind of variable and rewrites what it can
of the other. It drops a clause that it cannot keep linear, so a solution is only a candidate.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction

from verifier.explore.clauses import Atom, Clause, atom, clause, total
from verifier.explore.finite import FiniteDomain, FiniteIndex, is_reward
from verifier.model.problem import Problem


class IndexView(ABC):
    covers_all = True
    """Every index gives a solution, so that a view with no solution rules all of them out."""
    linear = True

    def __init__(self, domain: FiniteDomain) -> None:
        self.domain = domain
        self.variables = domain.scores
        """For each problem, the variables that the scores are proportional to."""

    def frame(self) -> list[Clause]:
        """What makes the variables an index."""
        atoms = [atom(total([v], -1), "<=") for variables in self.variables for v in variables]
        atoms += [self._sum(p) for p in range(len(self.variables))]
        return [kept for one in atoms for kept in clause([one])]

    def rewrite(self, clauses: Iterable[Clause]) -> tuple[list[Clause], bool]:
        """The clauses that this view can state, and whether that is all of them."""
        kept, complete = [], True
        for options in clauses:
            atoms = [self._rewrite(one) for one in options]
            if None in atoms:
                complete = False
            else:
                kept += clause(one for one in atoms if one is not None)
        return kept, complete

    def table(self, solution: Mapping[int, Fraction]) -> FiniteIndex:
        return FiniteIndex(self.domain, lambda p: [solution[v] for v in self.variables[p]])

    @abstractmethod
    def _sum(self, position: int) -> Atom | bool:
        """What is known of the sum of one problem's variables."""

    @abstractmethod
    def _rewrite(self, one: Atom) -> Atom | bool | None:
        """An equivalent atom on the variables of this view, if there is one."""

    def _one_problem(self, one: Atom) -> int | None:
        owners = {self.domain.owner[v] for monomial, _ in one.terms for v in monomial}
        return owners.pop() if len(owners) == 1 else None


class Scores(IndexView):
    """The scores are the variables."""

    def _sum(self, position: int) -> Atom | bool:
        return atom(total(self.domain.scores[position], -1), "<")

    def _rewrite(self, one: Atom) -> Atom | bool | None:
        kinds = _kinds(one)
        if kinds == {"score"}:
            return one
        if kinds != {"reward"} or (p := self._one_problem(one)) is None:
            return None
        # Multiply through by the sum of the scores, which is positive.
        terms = []
        for monomial, factor in one.terms:
            if monomial:
                terms += total([monomial[0] - 1], factor * self.domain.users(p))
            else:
                terms += total(self.domain.scores[p], factor)
        return atom(terms, one.sign)


class Rewards(IndexView):
    """The rewards are the variables."""

    def __init__(self, domain: FiniteDomain) -> None:
        super().__init__(domain)
        self.variables = domain.rewards

    def _sum(self, position: int) -> Atom | bool:
        return atom([*total(self.variables[position]), ((), -self.domain.users(position))], "==")

    def _rewrite(self, one: Atom) -> Atom | bool | None:
        kinds = _kinds(one)
        if kinds == {"reward"}:
            return one
        if kinds != {"score"} or not one.terms[0][0] or self._one_problem(one) is None:
            return None
        # With no constant term, the factor between one problem's scores and rewards cancels.
        return atom([((monomial[0] + 1,), factor) for monomial, factor in one.terms], one.sign)


class FixedSums(Scores):
    """Only the indices whose scores have given sums. For them a reward is linear in a score."""

    covers_all = False

    def __init__(self, domain: FiniteDomain, sums: Callable[[Problem], int]) -> None:
        super().__init__(domain)
        self._sums = [sums(t) for t in domain.problems]

    def _sum(self, position: int) -> Atom | bool:
        return atom([*total(self.variables[position]), ((), -self._sums[position])], "==")

    def _rewrite(self, one: Atom) -> Atom | bool | None:
        if "product" in _kinds(one):
            return None
        terms = []
        for monomial, factor in one.terms:
            if monomial and is_reward(monomial[0]):
                p = self.domain.owner[monomial[0]]
                rate = Fraction(self.domain.users(p), self._sums[p])
                terms += total([monomial[0] - 1], factor * rate)
            else:
                terms.append((monomial, factor))
        return atom(terms, one.sign)


class Both(Scores):
    """Scores, rewards and the products that link them: exact, but often too hard for Z3."""

    linear = False

    def frame(self) -> list[Clause]:
        links = []
        for p, scores in enumerate(self.domain.scores):
            for score, reward in zip(scores, self.domain.rewards[p], strict=True):
                products = [(tuple(sorted((other, reward))), 1) for other in scores]
                links += clause([atom([*products, *total([score], -self.domain.users(p))], "==")])
        return super().frame() + links

    def _rewrite(self, one: Atom) -> Atom | bool | None:
        return one


def _kinds(one: Atom) -> set[str]:
    return {
        "product" if len(monomial) > 1 else "reward" if is_reward(monomial[0]) else "score"
        for monomial, _ in one.terms
        if monomial
    }
