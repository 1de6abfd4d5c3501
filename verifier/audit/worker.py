"""The audit itself. It runs user code, so it is called in a worker, and sends what it finds."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from verifier.audit.checks import groups, samples
from verifier.audit.checks.extracts import on_extracts
from verifier.audit.checks.fraud import click_fraud
from verifier.audit.checks.instances import DataTester, unknown
from verifier.audit.findings import Artists, Finding, Payout, Request
from verifier.audit.plays import Plays
from verifier.audit.read import read
from verifier.audit.scores import dense
from verifier.audit.scores.arithmetic import as_floats
from verifier.audit.scores.scoring import OutsideDomain, Scorer
from verifier.axioms import fairness, structure
from verifier.axioms.declare import Axiom
from verifier.axioms.registry import BUILT_IN
from verifier.engine.custom import load_axioms
from verifier.engine.job import Job, described
from verifier.formula.load import load
from verifier.formula.loaded import Formula, Undefined
from verifier.formula.probe import probe
from verifier.model.errors import VerifyError, name_error
from verifier.model.request import Options, Source
from verifier.model.results import Counterexample, Result, Verdict
from verifier.report.document import count
from verifier.workers.process import Send
from verifier.workers.watchdog import TooSlow, watchdog

_SAMPLED: dict[Axiom, Callable[[DataTester, Scorer], Finding]] = {
    structure.homogeneity: samples.homogeneity,
    structure.additivity: samples.additivity,
    structure.equal_individual_impact: samples.equal_individual_impact,
    structure.equal_global_impact: samples.equal_global_impact,
}
_BY_FLOW = (fairness.reasonable_lower_bound, fairness.core_selection)


def run_audit(request: Request, send: Send) -> None:
    """Sends a text as each step starts, and each record as soon as it is known."""
    watchdog.start()
    sources = [request.source, *filter(None, [request.against])]
    formulas = [_load(source) for source in sources]
    known = BUILT_IN | {axiom.id: axiom for axiom in load_axioms(request.axiom_files)}
    send(f"reading {request.data}")
    plays, reading = read(request.data, request.hints)
    send(reading)
    send(Artists(ids=[*plays.artist_ids], streams=plays.artist_totals, listeners=plays.listeners))
    checks = []
    for source, formula in zip(sources, formulas, strict=True):
        send(f"evaluating {source.name}")
        checks.append(_Checks(formula, plays, request))
        if len(checks) > 1 and checks[-1].fault:
            raise VerifyError(f"cannot compare with {source.name}: {checks[-1].fault}.")
        send(checks[-1].payout(source))
    del checks[1:]
    # What is decided outright goes first, so that a time-out cuts the samples short.
    first = (structure.well_defined, *_BY_FLOW, fairness.click_fraud_proofness)
    for axiom in sorted((known[name] for name in request.axioms), key=lambda a: a not in first):
        send(axiom.id)
        try:
            send(checks[0].finding(axiom))
        except TooSlow:
            send(unknown(axiom, "the formula takes too long on a problem made from this data"))


def _load(source: Source) -> Formula:
    formula = load(source)
    probe(formula)
    return formula


class _Checks:
    """One formula on the data."""

    def __init__(self, formula: Formula, plays: Plays, request: Request) -> None:
        self._request, self._outside = request, False
        self.fault: str | None = None
        try:
            self._scorer = Scorer(formula, plays, request.memory_limit)
            self._scorer.replayed(plays)
        except Undefined as fault:
            self.fault = f"on this data {fault}"
        except OutsideDomain:
            self.fault = f"the data is outside the formula's domain ({formula.restriction})"
            self._outside = True
        except TooSlow as slow:
            where = formula.index.where(slow)
            raise VerifyError(f"{formula.name}: {where} does not return on this data.") from None

    def payout(self, source: Source) -> Payout:
        scorer = self._scorer
        formula, t = scorer.formula, scorer.data
        notes = [
            f"The function was run on the dense matrix (about {dense.megabytes(t):,} MB), because "
            f"{scorer.why_dense}."
            if scorer.why_dense
            else "The formula was evaluated on the sparse data, by an expression that was "
            "compared with the real function on samples of that data."
        ]
        rewards = exact = None
        if not self.fault:
            floats, exact = scorer.replayed(t), scorer.exact(t)
            rewards = rounded = floats / floats.sum() * t.shape[1]
            if exact is None:
                notes.append(f"The rewards are in floats, because {scorer.why_rounded}.")
            else:
                rewards = as_floats(exact[0], exact[1] / t.shape[1])
                if tipped := int(np.sum(~np.isclose(rewards, rounded, 1e-6, 1e-9))):
                    notes.append(
                        f"The rewards are exact. In floats, rounding changes those of "
                        f"{count(tipped, 'artist')}, by up to {abs(rewards - rounded).max():.2g}."
                    )
        job = Job(source=source, axioms=(), options=Options(tolerance=self._request.tolerance))
        report = replace(described(job, formula), notes=tuple(notes))
        return Payout(
            report=report, sparse=not scorer.why_dense, exact=exact is not None, rewards=rewards
        )

    def finding(self, axiom: Axiom) -> Finding:
        scorer, tolerance = self._scorer, self._request.tolerance
        if axiom is structure.well_defined and not self._outside:
            return self._defined(axiom)
        if self.fault:
            return unknown(axiom, self.fault if self._outside else "there is no index on this data")
        if axiom in _BY_FLOW:
            return groups.finding(axiom, self._worst_group, scorer, tolerance)
        tester = DataTester(axiom, scorer, tolerance)
        if axiom is fairness.click_fraud_proofness:
            return click_fraud(tester, scorer, self._request.fraud_streams)
        if axiom in _SAMPLED:
            return _SAMPLED[axiom](tester, scorer)
        try:
            return on_extracts(tester, scorer.data)
        except (Exception, SystemExit) as error:
            if axiom.id in BUILT_IN or isinstance(error, VerifyError):
                raise
            raise VerifyError(f"the axiom '{axiom.id}' raises {name_error(error)}") from None

    @cached_property
    def _worst_group(self) -> groups.Group:
        return groups.worst(self._scorer)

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
