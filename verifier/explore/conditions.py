"""Clauses that say that the unknown index is not a given one, or not of a given family."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

from verifier.explore.clauses import Atom, Clause, Sign, atom, clause, total
from verifier.explore.finite import FiniteDomain, FiniteIndex


def compared(variable: int, sign: Sign, value: Fraction) -> Atom | bool:
    return atom([((variable,), 1), ((), -value)], sign)


def equal_to(values: Mapping[int, Fraction]) -> list[Clause]:
    return [kept for v, value in values.items() for kept in clause([compared(v, "==", value)])]


def not_all_equal_to(values: Mapping[int, Fraction]) -> list[Clause]:
    return clause(compared(variable, "!=", value) for variable, value in values.items())


def rewards_of(
    domain: FiniteDomain, table: FiniteIndex, positions: Iterable[int] | None = None
) -> dict[int, Fraction]:
    """The index's rewards in these problems, or in all."""
    chosen = domain.positions if positions is None else positions
    return {variable: table[variable] for p in chosen for variable in domain.rewards[p]}


def no_multiple(
    domain: FiniteDomain, table: FiniteIndex, groups: Iterable[Sequence[int]]
) -> list[Clause]:
    """In one of these groups of problems, the scores are not the table's times one factor."""
    return clause(
        atom([*total([v], unit), *total(domain.scores[group[0]], -table[v])], "!=")
        for group in groups
        for unit in [sum(table.scores(group[0]))]
        for p in group
        for v in domain.scores[p]
    )


def not_weighted(domain: FiniteDomain) -> list[Clause] | None:
    """A weighted index scores the sum of `w(j, profile) * t[i, j]`, and this index does not.

    The only possible weight is the sum of the scores when user j is alone, over j's streams. So
    the condition cannot be stated, and is None, on a domain that lacks those problems.
    """
    options = []
    for t, scores in zip(domain.problems, domain.scores, strict=True):
        alone = [p for j in t.users if (p := domain.position(t.only([j]))) is not None]
        if len(alone) < len(t.users):
            return None
        for i, variable in enumerate(scores):
            terms = total([variable], -1)
            for j, p in enumerate(alone):
                terms += total(domain.scores[p], Fraction(t[i, j], sum(t.profile(j))))
            options.append(atom(terms, "!="))
    return clause(options)
