"""Running an audit in a worker that can be killed, and keeping what it found in time."""

from functools import partial

from verifier.audit.extra import require
from verifier.audit.findings import Artists, Audit, Finding, Payout, Request
from verifier.audit.read import Reading
from verifier.model.errors import VerifyError
from verifier.model.results import Result, Verdict
from verifier.workers.isolate import Progress, TimedOut
from verifier.workers.process import Send
from verifier.workers.supervisor import Cause, Ended, Supervisor


def audit(
    request: Request, *, timeout: float | None = None, progress: Progress | None = None
) -> Audit:
    require("gmpy2", "pandas", "scipy")
    formulas = 2 if request.against else 1
    reading = artists = None
    payouts: list[Payout] = []
    findings: dict[str, Finding] = {}
    started, doing = 0, f"loading {request.source.name}"
    with Supervisor[None](timeout=timeout) as supervisor:
        supervisor.add(None, partial(_work, request))
        for event in supervisor.events():
            match event[1] if event else None:
                case str(doing):
                    started += 1
                case Reading() as read:
                    reading = read
                case Artists() as listed:
                    artists = listed
                case Payout() as payout:
                    payouts.append(payout)
                case Finding() as finding:
                    findings[finding.result.axiom] = finding
                case Ended(Cause.ERROR, message):
                    raise VerifyError(message)
                case Ended(Cause.DIED, message):
                    raise VerifyError(f"{request.source.name}, at '{doing}': {message}")
                case None if progress:
                    progress(started, 2 + formulas + len(request.axioms), doing)
    if reading is None or artists is None or len(payouts) < formulas:
        raise TimedOut(f"the {timeout:g} s allowed ran out while {doing}.")
    return Audit(
        reading=reading,
        artists=artists,
        payout=payouts[0],
        against=payouts[1] if request.against else None,
        findings={name: findings.get(name) or _late(name) for name in request.axioms},
    )


def _work(request: Request, send: Send) -> None:
    from verifier.audit.worker import run_audit  # Only the worker needs scipy and Z3.

    run_audit(request, send)


def _late(axiom: str) -> Finding:
    return Finding(
        result=Result(
            axiom=axiom,
            verdict=Verdict.UNKNOWN,
            scope="nothing was checked",
            method="none",
            reason="time ran out",
        )
    )
