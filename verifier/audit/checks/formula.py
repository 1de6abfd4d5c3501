"""One formula on the data: its rewards, and the check that each axiom gets."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from verifier.audit.checks import samples
from verifier.audit.checks.extracts import on_extracts
from verifier.audit.checks.fraud import click_fraud
from verifier.audit.checks.instances import DataTester, Slack
from verifier.audit.checks.money import ON_AMOUNTS, on_amounts
from verifier.audit.data import Data
from verifier.audit.findings import Evaluated, Finding, Request, unknown
from verifier.audit.scores.function import OutsideDomain
from verifier.audit.scores.scoring import Scorer
from verifier.axioms import fairness, manipulation, structure
from verifier.axioms.declare import Axiom
from verifier.axioms.registry import is_strict
from verifier.axioms.rounded import Site
from verifier.engine.job import Job, described
from verifier.engine.money import allowance
from verifier.formula.loaded import Formula, Undefined
from verifier.model.errors import VerifyError
from verifier.model.request import Source
from verifier.model.results import Counterexample, Result, Verdict
from verifier.report.document import count
from verifier.workers.watchdog import TooSlow

if TYPE_CHECKING:
    from verifier.audit.checks.groups import WorstGroup

_SAMPLED: dict[Axiom, Callable[[DataTester, Scorer], Finding]] = {
    structure.homogeneity: samples.homogeneity,
    structure.additivity: samples.additivity,
    structure.equal_individual_impact: samples.equal_individual_impact,
    structure.equal_global_impact: samples.equal_global_impact,
}
_BY_FLOW = (fairness.reasonable_lower_bound, fairness.core_selection)
_MAY_BE_ROUNDING = (
    "{0.explanation}. That allowance was measured by running the formula on small problems, and "
    "it may round further on this data"
)


class OnData:
    def __init__(self, formula: Formula, data: Data, request: Request) -> None:
        self._request, self._outside = request, False
        self._groups: dict[Slack, WorstGroup] = {}
        self.fault: str | None = None
        """Why there is no index on the data."""
        try:
            self._scorer = Scorer(formula, data)
            self._scorer.replayed(self._scorer.data)
        except Undefined as fault:
            self.fault = f"on this data {fault}"
        except OutsideDomain:
            self.fault = f"the data is outside the formula's domain ({formula.restriction})"
            self._outside = True
        except TooSlow as slow:
            where = formula.index.where(slow)
            raise VerifyError(f"{formula.name}: {where} does not return on this data.") from None

    def evaluated(self, source: Source) -> Evaluated:
        scorer, notes = self._scorer, [self._how()]
        rewards = exact = None
        if not self.fault:
            rewards, exact = scorer.rewards(scorer.data), scorer.exact_rewards
            if exact is None:
                notes.append(f"The rewards are in floats, because {scorer.why_rounded}.")
            elif tipped := scorer.tipped():
                notes.append(
                    f"The rewards are exact. In floats, rounding changes those of "
                    f"{count(tipped, 'artist')}, by up to {abs(rewards - exact).max():.2g}."
                )
        job = Job(source=source, axioms=(), options=self._request.options)
        return Evaluated(
            report=replace(described(job, scorer.formula), notes=tuple(notes)),
            sparse=not (scorer.why_no_term and scorer.function.dense),
            engine=scorer.engine,
            exact=exact is not None,
            rewards=rewards if exact is None else exact,
        )

    def _how(self) -> str:
        scorer, function = self._scorer, self._scorer.function
        if scorer.why_no_term:
            return (
                f"The function was run on {function.input(scorer.data)} (about "
                f"{function.megabytes(scorer.data):,} MB), because {scorer.why_no_term}."
            )
        where = (
            f"by {scorer.engine}, as SQL"
            if scorer.engine
            else "on the sparse data, by an expression"
        )
        return (
            f"The formula was evaluated {where} that was compared with the real function on "
            "samples of that data."
        )

    def finding(self, axiom: Axiom) -> Finding:
        if axiom is structure.well_defined and not self._outside:
            return self._defined(axiom)
        reason = self.fault if self._outside else "there is no index on this data"
        if not self.fault:
            try:
                return self._checked(axiom)
            except TooSlow:
                reason = "the formula takes too long on a problem made from this data"
        return unknown(axiom.id, axiom.statement, str(reason))

    def _checked(self, axiom: Axiom) -> Finding:
        scorer, options = self._scorer, self._request.options
        if is_strict(axiom, scorer.payout):
            return self._within(axiom, Slack())
        rounding = allowance(axiom, [scorer.traced], options)
        found = self._within(axiom, Slack(options.tolerance, rounding))
        if found.example and rounding and rounding.guessed_step:
            wide = Slack(options.tolerance, rounding.widened(Site.LISTENER))
            if not self._within(axiom, wide).example:
                return unknown(axiom.id, axiom.statement, _MAY_BE_ROUNDING.format(found.example))
        return found

    def _within(self, axiom: Axiom, slack: Slack) -> Finding:
        scorer, strict = self._scorer, is_strict(axiom, self._scorer.payout)
        if axiom in _BY_FLOW:
            from verifier.audit.checks import groups  # SciPy loads slowly.

            if slack not in self._groups:
                self._groups[slack] = groups.worst(scorer, slack.rounding)
            return groups.finding(axiom, self._groups[slack], scorer, slack)
        tester = DataTester(axiom, scorer, slack)
        if axiom is fairness.click_fraud_proofness:
            return click_fraud(tester, scorer, self._request.fraud_streams)
        if axiom in _SAMPLED:
            return _SAMPLED[axiom](tester, scorer)
        idle = (
            strict and axiom is manipulation.no_free_ridership and not scorer.data.listeners.all()
        )
        if axiom in ON_AMOUNTS or idle:
            return on_amounts(tester, scorer)
        return on_extracts(tester, scorer.held.part)

    def _defined(self, axiom: Axiom) -> Finding:
        result = Result(
            axiom=axiom.id,
            statement=axiom.statement,
            verdict=Verdict.TESTED,
            scope="the whole data",
            method="evaluation",
            cases=1,
        )
        if not self.fault:
            return Finding(result=result, exhaustive=True)
        return Finding(
            result=replace(result, verdict=Verdict.VIOLATED),
            example=Counterexample(streams=(), explanation=self.fault, exact=False),
            exhaustive=True,
        )
