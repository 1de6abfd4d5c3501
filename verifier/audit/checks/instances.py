"""Running an axiom's own definition on an instance that was drawn from the data.

Instances are screened in floats. Only the worst is run again, in exact arithmetic where that is
possible and on the real function where that is small enough, and only then is it reported.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, cast

import numpy as np

from verifier.audit.findings import Finding
from verifier.audit.plays import Plays
from verifier.audit.scores.arithmetic import NotExact, as_fraction
from verifier.audit.scores.scoring import OutsideDomain, Scorer
from verifier.axioms.case import Case, DoesNotApply, Kind
from verifier.axioms.declare import Axiom, Claim, Fact
from verifier.engine.advice import advised
from verifier.formula.loaded import Undefined
from verifier.model.numbers import Number, show
from verifier.model.problem import Problem, Value
from verifier.model.results import Counterexample, Evaluation, IndexReport, Result, Verdict

Scores = Callable[[Plays], tuple[Any, Any]]
"""Each artist's score on a problem, and their total."""
_CONFIRMED = 3
"""How many of the worst instances get a second run, until one is confirmed."""


class DataCase(Case):
    """Reads the index from a scorer. A subclass says how the choices are made."""

    def __init__(self, scores: Scores) -> None:
        self._scores = scores
        self.scale = 0.0
        """The largest value that was read in floats, which bounds what rounding can do."""
        self.totals: list[tuple[float, int]] = []
        """The total score and the number of users of each problem that was read."""
        self.drawn: dict[str, list[int]] = {"artist": [], "user": [], "option": []}

    def ratio(self, these: Sequence[Value], those: Sequence[Value]) -> Value:
        played = np.flatnonzero(np.logical_or(these, those))
        a, b = (np.asarray(row)[played].astype(object) for row in (these, those))
        factor = Fraction(a.sum(), b.sum() or 1)
        self.assume(a * factor.denominator == b * factor.numerator)
        return factor

    def assume(self, premise: Value) -> None:
        if not np.all(premise):
            raise DoesNotApply

    def index(self, t: Problem, formula: int = 0) -> Sequence[Value]:
        return cast(Sequence[Value], self._seen(self._read(t)[0]))

    def rewards(self, t: Problem, formula: int = 0) -> Sequence[Value]:
        scores, total = self._read(t)
        if scores.dtype == object:
            return _Scaled(scores, len(t.users) / total)
        return cast(Sequence[Value], self._seen(scores / total * len(t.users)))

    def defined(self, t: Problem, formula: int = 0) -> Value:
        try:
            self._scores(as_plays(t))
        except Undefined:
            return False
        except OutsideDomain:
            raise DoesNotApply from None
        return True

    def _read(self, t: Problem) -> tuple[Any, Any]:
        try:
            scores, total = self._scores(as_plays(t))
        except (Undefined, OutsideDomain):
            raise DoesNotApply from None
        self.totals.append((total, len(t.users)))
        return scores, total

    def _seen(self, values: Any) -> Any:
        if values.dtype != object:
            self.scale = max(self.scale, float(values.max()))
        return values

    def _require_problem(self, t: Problem) -> None:
        if isinstance(t, Problem):
            self.assume([x >= 0 and x == int(x) for row in t.streams for x in row])
            self.assume([len(t.artists) and any(t.profile(j)) for j in t.users])


class _Scaled(Sequence[Any]):
    """Exact rewards, worked out only for the artists that are asked for."""

    def __init__(self, scores: Any, factor: Any) -> None:
        self._scores, self._factor = scores, factor

    def __len__(self) -> int:
        return len(self._scores)

    def __getitem__(self, artist: Any) -> Any:
        return self._scores[artist] * self._factor


def as_plays(t: Problem | Plays) -> Plays:
    return t if isinstance(t, Plays) else Plays.of_problem(t)


class _Scripted(DataCase):
    """Makes the given choices in order. An array of artists runs the claim for all at once."""

    def __init__(self, scores: Scores, draws: Sequence[Any]) -> None:
        super().__init__(scores)
        self._draws = iter(draws)

    def _pick(self, kind: Kind, size: int) -> Any:
        self.drawn[kind].append(choice := next(self._draws))
        return choice

    def _subset(self, kind: Kind, size: int) -> Any:
        self.drawn[kind].extend(choice := next(self._draws))
        return choice

    def streams(self) -> Value:
        return next(self._draws)

    def count(self, low: Value, high: Value) -> Value:
        return next(self._draws)

    def profile(self, t: Problem) -> Any:
        artist, streams = next(self._draws)
        profile = np.zeros(len(t.artists), np.int64)
        profile[artist] = streams
        return profile


@dataclass(frozen=True)
class DataInstance:
    t: Plays | Problem
    draws: Sequence[Any]
    """One of them may be an array of artists, which stands for each of those."""
    case: Callable[[Scores, Sequence[Any]], DataCase] = _Scripted


class DataTester:
    """The instances of one axiom that were tried so far."""

    def __init__(self, axiom: Axiom, scorer: Scorer, tolerance: Fraction) -> None:
        self.axiom, self._scorer, self._tolerance = axiom, scorer, tolerance
        self.cases = 0
        self._suspects: list[tuple[float, DataInstance]] = []

    def run(self, instances: Iterable[DataInstance]) -> "DataTester":
        for instance in instances:
            self.screen(instance)
        return self

    def screen(self, instance: DataInstance, floats: Callable[[Plays], Any] | None = None) -> None:
        try:
            claim, case = self._claim(instance, _totalled(floats or self._scorer.floats))
        except DoesNotApply:
            return
        self.cases += 1
        gaps = self._excess(claim, case)
        if gaps.any():
            k = int(gaps.argmax())
            draws = [int(x[k]) if isinstance(x, np.ndarray) else x for x in instance.draws]
            self._suspects.append((float(gaps[k]), replace(instance, draws=draws)))
            self._suspects.sort(key=lambda suspect: -suspect[0])
            del self._suspects[_CONFIRMED:]

    def finding(self, scope: str, nothing: str) -> Finding:
        """`nothing` says why no instance applies, in case none did."""
        if not self.cases:
            return unknown(self.axiom, nothing)
        within = f"gaps up to {show(self._tolerance)} ignored" if self._tolerance else None
        result = Result(
            axiom=self.axiom.id,
            statement=self.axiom.statement,
            verdict=Verdict.TESTED,
            scope=f"{scope}; {within}" if within else scope,
            method="samples of the data",
            cases=self.cases,
        )
        for _, instance in self._suspects:
            if found := self.confirmed(instance, replace(result, verdict=Verdict.VIOLATED)):
                return found
        rounding = f"{result.scope}; in floats, to a relative {self._scorer.noise:g}"
        reason = "a gap in floats was not confirmed by a second run" if self._suspects else None
        return Finding(result=replace(result, scope=rounding, reason=reason))

    def confirmed(self, instance: DataInstance, result: Result) -> Finding | None:
        try:
            claim, case = self._claim(instance, _totalled(self._scorer.replayed))
            if not self._excess(claim, case).any():
                return None
            try:
                claim, case = self._claim(instance, self._exact)
            except NotExact:
                exact = False
            else:
                exact = True
                if claim.holds if isinstance(claim, Fact) else claim.gap <= self._tolerance:
                    return None
        except DoesNotApply:
            return None
        t, says = instance.t, claim.says or "the claim does not hold"
        example = Counterexample(
            streams=t.streams if isinstance(t, Problem) else (),
            changed=case.second.streams if isinstance(case.second, Problem) else None,
            explanation=says if isinstance(says, str) else str(says()),
            exact=exact,
        )
        if isinstance(claim, Claim):
            left, right, gap = map(reportable, (claim.left, claim.right, claim.gap))
            example = replace(example, left=left, relation=claim.relation, right=right, gap=gap)
        plays, users = as_plays(t), case.drawn["user"]
        if t is plays and t is not self._scorer.data:
            users = users or list(plays.users)
            market = f"in the market of {plays.name_users(*plays.users)}, {example.explanation}"
            example = replace(example, explanation=market)
        return Finding(
            result=hinted(result, example, case.totals),
            example=example,
            users=plays.ids_of_users(users),
            artists=plays.ids_of_artists(case.drawn["artist"]),
        )

    def _claim(self, instance: DataInstance, scores: Scores) -> tuple[Claim | Fact, DataCase]:
        case = instance.case(scores, instance.draws)
        return self.axiom.definition(cast(Problem, instance.t), case), case

    def _exact(self, plays: Plays) -> tuple[Any, Any]:
        self._scorer.floats(plays)
        if (scores := self._scorer.exact(plays)) is None:
            raise NotExact
        return scores

    def _excess(self, claim: Claim | Fact, case: DataCase) -> Any:
        """Each gap, or 0 where the tolerance or rounding accounts for it."""
        if isinstance(claim, Fact):
            return np.array([float(not claim.holds)])
        gap, left, right = (
            np.array(x, float, ndmin=1) for x in (claim.gap, claim.left, claim.right)
        )
        rounding = self._scorer.noise * (np.maximum(abs(left), abs(right)) + case.scale / 100)
        return np.where(gap > float(self._tolerance) + rounding, gap, 0)


def _totalled(floats: Callable[[Plays], Any]) -> Scores:
    def scores(plays: Plays) -> tuple[Any, Any]:
        values = floats(plays)
        return values, values.sum()

    return scores


def reportable(x: Any) -> Number:
    """A fraction, unless it is a float or has more digits than a report has room for."""
    short = hasattr(x, "denominator") and max(abs(x.numerator), x.denominator) < 10**1000
    return as_fraction(x) if short else float(x)


def hinted(
    result: Result, example: Counterexample, totals: Sequence[tuple[float, int]] = ()
) -> Result:
    """With the main command's hints, which read no more of an evaluation than its totals."""
    evaluations = tuple(
        Evaluation(streams=(), users=(0,) * users, index=(total,), rewards=None)
        for total, users in totals
    )
    failed = replace(result, counterexample=replace(example, evaluations=evaluations))
    (advice,) = advised(IndexReport(name="", results=(failed,))).results
    return replace(result, hints=advice.hints)


def unknown(axiom: Axiom, reason: str) -> Finding:
    return Finding(
        result=Result(
            axiom=axiom.id,
            statement=axiom.statement,
            verdict=Verdict.UNKNOWN,
            scope="nothing was checked",
            method="none",
            reason=reason,
        )
    )
