"""Which rewards do the linear equations fix? Z3 confirms the answer before it is used."""

from collections.abc import Iterable
from fractions import Fraction

from verifier.explore.clauses import Clause, Monomial, Polynomial, Terms, collect, total
from verifier.explore.views import IndexView


def fixed_rewards(view: IndexView, clauses: Iterable[Clause]) -> dict[int, Fraction]:
    """The reward variables that have one value in every solution of the view's equations."""
    solved = _Solved()
    # Solving for the largest problem's variable, small problems first, keeps the rows short.
    for equation in sorted(_equations(clauses), key=max):
        solved.add(equation)
    fixed = {}
    for p, variables in enumerate(view.variables):
        whole = solved.reduce(total(variables))
        if not whole:
            continue
        lead = max(whole)
        for variable, reward in zip(variables, view.domain.rewards[p], strict=True):
            part = solved.reduce(total([variable]))
            share = Fraction(part.get(lead, 0)) / whole[lead]
            if part == collect((monomial, factor * share) for monomial, factor in whole.items()):
                fixed[reward] = share * view.domain.users(p)
    return fixed


def _equations(clauses: Iterable[Clause]) -> Iterable[Polynomial]:
    for options in clauses:
        if len(options) != 1:
            continue
        terms, sign = options[0]
        if sign == "==":
            yield dict(terms)
        elif sign == "<=" and all(monomial and factor > 0 for monomial, factor in terms):
            # No variable is negative, so each of these is 0.
            yield from (dict([term]) for term in terms)


class _Solved:
    """Sparse Gaussian elimination: each row gives a variable in terms of earlier ones."""

    def __init__(self) -> None:
        self._rows: dict[Monomial, Polynomial] = {}

    def add(self, equation: Polynomial) -> None:
        row = self.reduce(equation.items())
        if lead := max(row, default=()):
            pivot = Fraction(row.pop(lead))
            self._rows[lead] = {monomial: -factor / pivot for monomial, factor in row.items()}

    def reduce(self, terms: Terms) -> Polynomial:
        row = collect(terms)
        while lead := max((monomial for monomial in row if monomial in self._rows), default=()):
            by = row.pop(lead)
            row = collect([*row.items(), *((m, f * by) for m, f in self._rows[lead].items())])
        return row
