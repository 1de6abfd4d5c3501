"""Checking formulas: their axioms shared among workers, and the verdicts gathered."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from verifier.axioms.registry import BUILT_IN
from verifier.engine.advice import advised
from verifier.engine.job import Job, heading, run_job
from verifier.engine.messages import Decided, Described, Reached, Started, Understood
from verifier.model.results import IndexReport, Result, Verdict
from verifier.workers.isolate import Progress
from verifier.workers.supervisor import Cause, Ended, Supervisor

__all__ = ["Job", "check"]

_PATIENCE = 30
_MANY_JOBS = 4


class Lane(NamedTuple):
    """What one worker decides."""

    job: int
    positions: tuple[int, ...]


class _Gathered:
    """What has come back about one job, and which of its lanes are still to be started."""

    def __init__(self, number: int, job: Job, timeout: float | None) -> None:
        self._number, self._job, self._timeout = number, job, timeout
        self._report = heading(job)
        self._results: dict[int, Result] = {}
        self._statements: dict[int, str] = {}
        self._decided: set[int] = set()
        self._current: dict[Lane, int] = {}
        """The axiom that each lane started last."""

    @property
    def failed(self) -> bool:
        return self._report.error is not None

    @property
    def wanted(self) -> list[int]:
        job = self._job
        return [k for k in range(len(job.listed)) if job.wants(k, self._report.money)]

    @property
    def done(self) -> int:
        return len(self.wanted if self.failed else self._decided)

    def lanes(self, count: int) -> list[Lane]:
        positions = tuple(range(len(self._job.listed)))
        return [Lane(self._number, positions[k::count]) for k in range(min(count, len(positions)))]

    def doing(self, position: int) -> str:
        return f"{self._report.name}: {self._name(position)}"

    def receive(self, lane: Lane, message: object) -> list[Lane]:
        """Take a worker's message into account. Returns the lanes to start because of it."""
        match message:
            case Described(report):
                self._report = replace(report, formula=self._report.formula)
            case Understood(formula):
                self._report = replace(self._report, formula=formula)
            case Started(position, statement):
                self._current[lane], self._statements[position] = position, statement
            case Reached(position, result):
                self._results[position] = result
            case Decided(position):
                self._decided.add(position)
            case Ended():
                return self._ended(lane, message)
        return []

    def _ended(self, lane: Lane, ended: Ended) -> list[Lane]:
        left = [k for k in lane.positions if k in self.wanted and k not in self._decided]
        position = self._current.pop(lane, None)
        if ended.cause is Cause.TIMEOUT:
            for k in left:
                self._give_up(k, f"the {self._timeout:g} s allowed by --timeout ran out")
        elif ended.cause is Cause.STALLED and position is not None:
            if left:
                self._give_up(left[0], f"the worker {ended.message} and was stopped")
            return [Lane(self._number, tuple(left[1:]))] if left[1:] else []
        elif ended.cause is not Cause.DONE:
            self._report = replace(self._report, error=self._error(position, ended))
        return []

    def _name(self, position: int) -> str:
        axiom = self._job.listed[position]
        return axiom if isinstance(axiom, str) else axiom.id

    def _give_up(self, position: int, why: str) -> None:
        """Keep the verdict reached so far, if there is one."""
        self._decided.add(position)
        if reached := self._results.get(position):
            reason = f"{reached.reason}. Then {why}" if reached.reason else None
            self._results[position] = replace(reached, reason=reason)
            return
        axiom = self._job.listed[position]
        known = BUILT_IN.get(axiom) if isinstance(axiom, str) else axiom
        self._results[position] = Result(
            axiom=self._name(position),
            statement=known.statement if known else self._statements.get(position, ""),
            verdict=Verdict.UNKNOWN,
            scope="not finished",
            method="none",
            reason=why,
        )

    def _error(self, position: int | None, ended: Ended) -> str:
        name, why = self._report.name, ended.message
        if ended.cause is Cause.ERROR:
            return why
        if ended.cause is Cause.STALLED:
            return f"{name}: the formula does not return: it {why}, and could not be interrupted."
        during = "loading it" if position is None else f"checking {self._name(position)}"
        stop = "" if "\n" in why else "."
        return f"{name}: while {during}, {why}{stop}"

    def whole(self) -> IndexReport:
        if self.failed:
            return self._report
        results = tuple(result for _, result in sorted(self._results.items()))
        return advised(replace(self._report, results=results))


def check(
    jobs: Sequence[Job], *, timeout: float | None = None, progress: Progress | None = None
) -> list[IndexReport]:
    """One report for each job. An unusable formula, or a dead worker, sets its `error`."""
    gathered = [_Gathered(number, job, timeout) for number, job in enumerate(jobs)]
    started: list[Lane] = []
    doing = ""
    with Supervisor[Lane](timeout=timeout, patience=_PATIENCE) as supervisor:

        def start(lanes: Sequence[Lane]) -> None:
            for lane in lanes:
                started.append(lane)
                supervisor.add(lane, partial(run_job, jobs[lane.job], lane.positions))

        # Workers share nothing, so one formula gets two only when there are few formulas.
        for own in gathered:
            start(own.lanes(1 if len(jobs) >= _MANY_JOBS else 2))
        for event in supervisor.events():
            if event is None:
                if progress:
                    total = sum(len(own.wanted) for own in gathered)
                    progress(sum(own.done for own in gathered), total, doing)
                continue
            lane, message = event
            own = gathered[lane.job]
            start(own.receive(lane, message))
            if isinstance(message, Started):
                doing = own.doing(message.position)
            if own.failed:
                for other in started:
                    if other.job == lane.job:
                        supervisor.cancel(other)
    return [own.whole() for own in gathered]
