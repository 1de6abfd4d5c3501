"""All indices on a finite domain that satisfy some clauses: find one, or show that there is none.

Neither answer rests on a view alone. "None" comes only from a view that covers every index, and
an index is returned only after every clause has been evaluated on it in exact arithmetic.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import chain

from verifier.explore.clauses import Clause, clause, substituted
from verifier.explore.conditions import equal_to, not_all_equal_to, rewards_of
from verifier.explore.elimination import fixed_rewards
from verifier.explore.finite import FiniteDomain, FiniteIndex
from verifier.explore.solver import Unsettled, script, solve
from verifier.explore.views import Both, FixedSums, IndexView, Rewards, Scores
from verifier.model.problem import Problem


class _Query:
    """Clauses as one view states them."""

    def __init__(self, view: IndexView, clauses: Sequence[Clause]) -> None:
        self.view = view
        kept, self.complete = view.rewrite(clauses)
        self.clauses = list(dict.fromkeys(view.frame() + kept))
        self._script = script(self.clauses)

    def solve(self, extra: Sequence[Clause] = ()) -> FiniteIndex | None:
        more, _ = self.view.rewrite(extra)
        solution = solve(self._script + script(more), linear=self.view.linear)
        return None if solution is None else self.view.table(solution)


def _slightly_favouring_variety(t: Problem) -> int:
    """Near equal weights for all users, where bounds on the rewards still have some slack."""
    return 9 * len(t.users) + sum(x > 0 for row in t.streams for x in row)


class System:
    def __init__(self, domain: FiniteDomain, clauses: Sequence[Clause]) -> None:
        self.domain = domain
        self._given = self._clauses = list(dict.fromkeys(clauses))
        self._fixed: dict[int, Fraction] = {}
        self._queries: dict[IndexView, _Query] = {}
        self._covering: tuple[IndexView, IndexView] = Scores(domain), Rewards(domain)
        self._fixed_sums = (
            FixedSums(domain, lambda t: len(t.users)),
            FixedSums(domain, lambda t: t.total),
            FixedSums(domain, _slightly_favouring_variety),
        )
        self._nonlinear = Both(domain)

    def admits(self, table: FiniteIndex, extra: Sequence[Clause] = ()) -> bool:
        return table.satisfies([*extra, *self._given])

    def find(
        self, extra: Sequence[Clause] = (), *, linear_only: bool = False
    ) -> FiniteIndex | None:
        """An index that also satisfies `extra`, or None if there is none. May raise Unsettled."""
        views = [*self._fixed_sums, *([] if linear_only else [self._nonlinear])]
        return self._first(extra, chain(self._relaxations(), map(self._query, views)))

    def rules_out(self, extra: Sequence[Clause]) -> bool:
        """Whether linear reasoning shows that no index also satisfies `extra`."""
        try:
            return self._first(extra, self._relaxations()) is None
        except Unsettled:
            return False

    def _first(self, extra: Sequence[Clause], queries: Iterable[_Query]) -> FiniteIndex | None:
        for query in queries:
            table = query.solve(extra)
            if table is None and query.view.covers_all:
                return None
            if table is not None and self.admits(table, extra):
                return table
        raise Unsettled("the linear queries did not settle it")

    def learn(self, rewards: Mapping[int, Fraction]) -> bool:
        """Put in rewards that the clauses imply, which makes more of them linear. True if new."""
        new = {
            variable: value for variable, value in rewards.items() if variable not in self._fixed
        }
        if new:
            self._fixed |= new
            rest = (clause(substituted(one, new) for one in options) for options in self._clauses)
            self._clauses = [kept for some in rest for kept in some] + equal_to(new)
            self._queries.clear()
        return bool(new)

    def _relaxations(self) -> Iterator[_Query]:
        """The linear views that cover every index, again whenever more rewards are fixed."""
        yield from self._covering_queries()
        while any(self._learn_from(query) for query in self._covering_queries()):
            yield from self._covering_queries()

    def _covering_queries(self) -> Iterator[_Query]:
        scores, rewards = self._covering
        if not self._query(scores).complete and self._query(rewards).complete:
            scores, rewards = rewards, scores
        return map(self._query, (scores, rewards))

    def _query(self, view: IndexView) -> _Query:
        if view not in self._queries:
            self._queries[view] = _Query(view, self._clauses)
        return self._queries[view]

    def _learn_from(self, query: _Query) -> bool:
        def learnt(guess: Mapping[int, Fraction]) -> bool:
            new = {variable: guess[variable] for variable in guess if variable not in self._fixed}
            return bool(new) and query.solve(not_all_equal_to(new)) is None and self.learn(new)

        if learnt(fixed_rewards(query.view, query.clauses)):
            return True
        # Inequalities can fix rewards too, as the core does. Perhaps they fix all of them.
        table = query.solve()
        return table is not None and learnt(rewards_of(self.domain, table))
