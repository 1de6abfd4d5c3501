"""One formula's checks, as a worker does them."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path, PurePath

import numpy as np

from verifier.axioms.declare import Axiom
from verifier.axioms.registry import BUILT_IN
from verifier.engine.custom import load_axioms
from verifier.engine.decide import Decision
from verifier.engine.traced import TracedFormula
from verifier.formula.load import load
from verifier.formula.loaded import Formula
from verifier.formula.probe import probe
from verifier.model.budget import meter
from verifier.model.request import Options, Source
from verifier.model.results import IndexReport, Notation, Result, Verdict
from verifier.proof.all_sizes.generic import GenericIndex
from verifier.terms.notation import notation
from verifier.workers.process import Send
from verifier.workers.watchdog import watchdog


@dataclass(frozen=True, kw_only=True)
class Job:
    source: Source
    axioms: tuple[str | Axiom, ...]
    axiom_files: tuple[Path, ...] = ()
    options: Options = Options()  # noqa: RUF009 (it is frozen)
    against: Source | None = None
    """The second formula of a comparison."""


@dataclass(frozen=True)
class Started:
    position: int
    statement: str


@dataclass(frozen=True)
class Reached:
    """The verdict so far on the axiom that was last started."""

    result: Result


def run_job(job: Job, positions: Sequence[int], send: Send) -> None:
    """Sends a report with no results, each axiom's verdicts, and the formula as understood."""
    watchdog.start()
    formulas = [load(source) for source in (job.source, job.against) if source]
    send(None)
    known = BUILT_IN | {axiom.id: axiom for axiom in load_axioms(job.axiom_files)}
    for formula in formulas:
        probe(formula)
    send(described(job, formulas[0]))
    _keep_in_touch(send)
    subjects = [TracedFormula(formula) for formula in formulas]
    for position in positions:
        wanted = job.axioms[position]
        axiom = known[wanted] if isinstance(wanted, str) else wanted
        send(Started(position, str(axiom.statement)))
        goals: list[str] | None = [] if job.options.keep_goals else None
        # A proof's goals include the lemmas that an earlier axiom would have left in the caches.
        own = subjects if goals is None else [TracedFormula(formula, goals) for formula in formulas]
        for result in Decision(axiom, own, job.options, goals).results():
            kept = goals if goals and result.verdict.strength >= Verdict.BOUNDED.strength else ()
            send(Reached(replace(result, goals=tuple(dict.fromkeys(kept)))))
    send(Started(-1, ""))
    if 0 in positions and isinstance(generic := subjects[0].any_shape, GenericIndex):
        send(_understood(generic))


def _understood(generic: GenericIndex) -> Notation:
    return notation(("I[i]", "I_i"), "=", generic.term)


def _keep_in_touch(send: Send) -> None:
    """The supervisor kills a worker that falls silent, as one stuck inside Z3 does."""
    last = time.monotonic()

    def pulse() -> None:
        nonlocal last
        if time.monotonic() - last > 1:
            last = time.monotonic()
            send(None)

    meter.pulse = pulse


def heading(job: Job) -> IndexReport:
    """What is known of a formula before it is loaded."""
    source = job.source
    return IndexReport(
        name=source.name,
        path=str(source.target) if isinstance(source.target, Path) else None,
        function=source.function,
        users_by_artists=source.users_by_artists,
        tolerance=job.options.tolerance,
    )


def described(job: Job, formula: Formula) -> IndexReport:
    report, call = heading(job), formula.index
    in_the_file = report.path is None or call.file == str(Path(report.path).resolve())
    return replace(
        report,
        function=call.name,
        line=call.line if in_the_file else None,
        description=formula.description,
        parameters={key: _plain(value) for key, value in formula.parameters.items()},
        takes_users=call.takes_users,
        domain=formula.restriction,
    )


def _plain(value: object, depth: int = 0) -> object:
    """A parameter as plain data, since the caller cannot import the formula's own classes."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if value is None or type(value) in (bool, int, float, str, Fraction):
        return value
    if isinstance(value, list | tuple) and depth < 8:
        items = [_plain(item, depth + 1) for item in value]
        return items if isinstance(value, list) else tuple(items)
    if isinstance(value, Mapping) and depth < 8:
        return {_plain(key, depth + 1): _plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, PurePath):
        return str(value)
    text = str(getattr(value, "__name__", None) or repr(value))
    return type(value).__name__ if " at 0x" in text else text
