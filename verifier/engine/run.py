"""Checking formulas: their axioms shared among workers, and the verdicts gathered."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from verifier.axioms.registry import BUILT_IN
from verifier.engine.advice import advised
from verifier.engine.job import Job, Reached, Started, heading, run_job
from verifier.model.results import IndexReport, Notation, Result, Verdict
from verifier.workers.isolate import Progress
from verifier.workers.supervisor import Cause, Ended, Supervisor

__all__ = ["Job", "check"]

_PATIENCE = 30
_MANY_JOBS = 4
Lane = tuple[int, tuple[int, ...]]
"""A job's number, and the positions of the axioms that one worker decides."""


class _Gathered:
    """What has come back about one job."""

    def __init__(self, job: Job) -> None:
        self.job, self.report = job, heading(job)
        self.results: dict[int, Result] = {}
        self.statements: dict[int, str] = {}
        self.finished: set[int] = set()

    def name(self, position: int) -> str:
        axiom = self.job.axioms[position]
        return axiom if isinstance(axiom, str) else axiom.id

    def give_up(self, position: int, why: str) -> None:
        """Keep the verdict reached so far, if there is one."""
        self.finished.add(position)
        if reached := self.results.get(position):
            reason = f"{reached.reason}. Then {why}" if reached.reason else None
            self.results[position] = replace(reached, reason=reason)
            return
        axiom = self.job.axioms[position]
        known = BUILT_IN.get(axiom) if isinstance(axiom, str) else axiom
        self.results[position] = Result(
            axiom=self.name(position),
            statement=known.statement if known else self.statements.get(position, ""),
            verdict=Verdict.UNKNOWN,
            scope="not finished",
            method="none",
            reason=why,
        )

    def whole(self) -> IndexReport:
        if self.report.error:
            return self.report
        results = tuple(result for _, result in sorted(self.results.items()))
        return advised(replace(self.report, results=results))


def check(
    jobs: Sequence[Job], *, timeout: float | None = None, progress: Progress | None = None
) -> list[IndexReport]:
    """One report for each job. An unusable formula, or a dead worker, sets its `error`."""
    gathered = [_Gathered(job) for job in jobs]
    current: dict[Lane, int | None] = {}
    total, doing = sum(len(job.axioms) for job in jobs), ""
    with Supervisor[Lane](timeout=timeout, patience=_PATIENCE) as supervisor:

        def start(number: int, positions: tuple[int, ...]) -> None:
            if positions:
                current[number, positions] = None
                supervisor.add((number, positions), partial(run_job, jobs[number], positions))

        # Workers share nothing, so one formula gets two only when there are few formulas.
        lanes = 1 if len(jobs) >= _MANY_JOBS else 2
        for number, job in enumerate(jobs):
            for first in range(lanes):
                start(number, tuple(range(first, len(job.axioms), lanes)))
        for event in supervisor.events():
            if event is None:
                if progress:
                    progress(sum(len(own.finished) for own in gathered), total, doing)
                continue
            lane, message = event
            own, position = gathered[lane[0]], current[lane]
            left = tuple(k for k in lane[1] if k not in own.finished)
            match message:
                case IndexReport():
                    own.report = replace(message, formula=own.report.formula)
                case Notation():
                    own.report = replace(own.report, formula=message)
                case Started(following, statement):
                    own.finished.update([position] if position is not None else [])
                    current[lane], own.statements[following] = following, statement
                    if following >= 0:
                        doing = f"{own.report.name}: {own.name(following)}"
                case Reached(result) if position is not None:
                    own.results[position] = result
                case Ended(Cause.TIMEOUT):
                    for k in left:
                        own.give_up(k, f"the {timeout:g} s allowed by --timeout ran out")
                case Ended(Cause.STALLED, why) if position is not None:
                    if left:
                        own.give_up(position, f"the worker {why} and was stopped")
                        start(lane[0], left[1:])
                case Ended(cause, why) if cause is not Cause.DONE:
                    own.report = replace(own.report, error=_error(own, position, cause, why))
                    own.finished.update(range(len(own.job.axioms)))
                    for other in [other for other in current if other[0] == lane[0]]:
                        supervisor.cancel(other)
    return [own.whole() for own in gathered]


def _error(own: _Gathered, position: int | None, cause: Cause, why: str) -> str:
    name = own.report.name
    if cause is Cause.ERROR:
        return why
    if cause is Cause.STALLED:
        return f"{name}: the formula does not return: it {why}, and could not be interrupted."
    during = "loading it" if position is None else f"checking {own.name(position)}"
    return f"{name}: while {during}, {why}{'' if chr(10) in why else '.'}"
