"""An axiom's definition run on concrete numbers: the executable predicate."""

import math
import traceback
from collections.abc import Callable, Sequence
from fractions import Fraction
from pathlib import Path

from verifier.axioms.case import Case, DoesNotApply, Kind
from verifier.axioms.declare import Axiom, Claim, Fact
from verifier.formula.loaded import Undefined
from verifier.model.errors import VerifyError, name_error
from verifier.model.problem import Problem, Value
from verifier.model.witness import Draw
from verifier.search.instances.draws import Draws
from verifier.search.instances.scores import ScoreCache


class ConcreteCase(Case):
    """On the real function's floats. `allows` can turn down a changed problem early."""

    def __init__(
        self,
        formulas: Sequence[ScoreCache],
        source: Draws,
        allows: Callable[[Problem], bool] = lambda _: True,
    ) -> None:
        self._formulas, self._source, self._allows = formulas, source, allows
        self.draws: list[Draw] = []
        self.reads: list[tuple[Problem, int]] = []
        """Each problem whose index was read, and for which formula."""
        self.scale = 0.0
        """The largest score or reward that was read, against which rounding is judged."""

    def run(self, axiom: Axiom, t: Problem) -> Claim | Fact | None:
        """The axiom's claim about this instance, or None if it does not apply."""
        try:
            self._require_domain(t)
            claim = axiom.definition(t, self)
        except (DoesNotApply, ZeroDivisionError):
            return None
        except (VerifyError, RecursionError):
            raise
        except Exception as error:
            raise faulty(axiom, error) from None
        if not isinstance(claim, Claim | Fact):
            kind = type(claim).__name__
            raise VerifyError(f"the axiom '{axiom.id}' must return a Claim or a Fact, not {kind}.")
        return claim

    def _pick(self, kind: Kind, size: int) -> int:
        position = self._source.pick(kind, size)
        self.draws.append((kind, position))
        return position

    def _subset(self, kind: Kind, size: int) -> tuple[int, ...]:
        chosen = self._source.subset(kind, size)
        self.draws.append((f"{kind}s", chosen))
        return chosen

    def count(self, low: Value, high: Value) -> Value:
        low, high = math.ceil(low), math.floor(high)
        if low > high:
            raise DoesNotApply
        self.draws.append(("count", self._source.count(low, high)))
        return self.draws[-1][1]

    def streams(self) -> Value:
        self.draws.append(("streams", self._source.streams()))
        return self.draws[-1][1]

    def ratio(self, these: Sequence[Value], those: Sequence[Value]) -> Value:
        pairs = list(zip(these, those, strict=True))
        above, below = next((pair for pair in pairs if pair[1]), (0, 1))
        self.assume(above * below >= 0 and all(x * below == y * above for x, y in pairs))
        return above / below

    def assume(self, premise: Value) -> None:
        if not premise:
            raise DoesNotApply

    def changed(self, problem: Problem) -> Problem:
        self.assume(not self._source.repeated)
        super().changed(problem)
        self.second = counted(problem)
        self.assume(self._allows(self.second))
        self._require_domain(self.second)
        return problem

    def _require_problem(self, t: Problem) -> None:
        counted(t)

    def _require_domain(self, t: Problem) -> None:
        for values in self._formulas:
            if values.formula.domains and not values.admits(counted(t)):
                raise DoesNotApply

    def _outcome(self, t: Problem, formula: int) -> list[float] | Undefined:
        t = counted(t)
        outcome = self._formulas[formula].floats(t)
        if outcome is None:
            raise DoesNotApply
        self.reads.append((t, formula))
        return outcome

    def _scores(self, t: Problem, formula: int) -> Sequence[Value]:
        outcome = self._outcome(t, formula)
        if isinstance(outcome, Undefined):
            raise DoesNotApply
        return tuple(outcome)

    def index(self, t: Problem, formula: int = 0) -> Sequence[Value]:
        scores = self._scores(t, formula)
        self.scale = max(self.scale, max(scores))
        return scores

    def rewards(self, t: Problem, formula: int = 0) -> Sequence[Value]:
        self.scale = max(self.scale, len(t.labels))
        return rewards_of(self._scores(t, formula), len(t.labels))

    def defined(self, t: Problem, formula: int = 0) -> Value:
        return not isinstance(self._outcome(t, formula), Undefined)

    def fault(self, t: Problem, formula: int = 0) -> str:
        return str(self._outcome(t, formula))


def rewards_of(scores: Sequence[Value], users: int) -> list[Value]:
    total = sum(scores)
    if total == math.inf:  # The scores are finite, but their sum is not.
        return rewards_of([score / 2**64 for score in scores], users)
    return [score / total * users for score in scores]


def counted(t: Problem) -> Problem:
    """The problem with `int` counts. Raises `DoesNotApply` if it is not a problem."""
    if not t.streams or not t.labels:
        raise DoesNotApply
    try:
        totals = list(map(sum, zip(*t.streams, strict=True)))
    except ValueError:
        totals = []
    if len(totals) != len(t.labels):
        raise VerifyError("an axiom made a problem whose rows do not have one count for each user")
    if min(totals) <= 0 or min(map(min, t.streams)) < 0:
        raise DoesNotApply
    if type(sum(totals)) is int:
        return t
    if any(Fraction(x).denominator != 1 for row in t.streams for x in row):
        raise DoesNotApply
    return t.with_rows(map(int, row) for row in t.streams)


def faulty(axiom: Axiom, error: Exception) -> VerifyError:
    """The error for a mistake in an axiom's own code."""
    file = getattr(getattr(axiom.definition, "__code__", None), "co_filename", None)
    own = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
    place = f" at line {own[-1].lineno} of {Path(own[-1].filename).name}" if own else ""
    return VerifyError(f"the axiom '{axiom.id}' raises {name_error(error)}{place}.")
