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
from verifier.engine.decide import decide
from verifier.engine.messages import Alive, Decided, Described, Reached, Started, Understood
from verifier.engine.traced import TracedFormula
from verifier.formula.load import load
from verifier.formula.loaded import Formula
from verifier.formula.probe import probe
from verifier.model.budget import meter
from verifier.model.request import Options, Source
from verifier.model.results import IndexReport, Money, Verdict
from verifier.proof.all_sizes.generic import GenericIndex
from verifier.terms.notation import notation
from verifier.workers.process import Send
from verifier.workers.watchdog import watchdog

_NEEDS_A_UNIT = "whole-units"


@dataclass(frozen=True, kw_only=True)
class Job:
    """One formula, and the axioms to decide for it."""

    source: Source
    axioms: tuple[str | Axiom, ...]
    axiom_files: tuple[Path, ...] = ()
    options: Options = Options()  # noqa: RUF009 (it is frozen)
    against: Source | None = None
    """The second formula of a comparison."""
    if_money: tuple[str, ...] = ()
    """Further axioms, for a formula that turns out to return money."""

    @property
    def listed(self) -> tuple[str | Axiom, ...]:
        """Every axiom that may be decided. An axiom's position is its place here."""
        named = {axiom if isinstance(axiom, str) else axiom.id for axiom in self.axioms}
        return (*self.axioms, *(axiom for axiom in self.if_money if axiom not in named))

    def wants(self, position: int, money: Money | None) -> bool:
        if position < len(self.axioms):
            return True
        if money is None:
            return False
        return money.unit is not None or self.listed[position] != _NEEDS_A_UNIT


def run_job(job: Job, positions: Sequence[int], send: Send) -> None:
    """Load the formula and decide the axioms at these positions, sending `engine.messages`."""
    watchdog.start()
    formulas = [load(source) for source in (job.source, job.against) if source]
    send(Alive())
    known = BUILT_IN | {axiom.id: axiom for axiom in load_axioms(job.axiom_files)}
    for formula in formulas:
        probe(formula)
    report = described(job, formulas[0])
    send(Described(report))
    _keep_in_touch(send)
    traced = [TracedFormula(formula) for formula in formulas]
    for position in positions:
        if job.wants(position, report.money):
            listed = job.listed[position]
            axiom = known[listed] if isinstance(listed, str) else listed
            _decide(position, axiom, traced, job.options, send)
    if 0 in positions and isinstance(generic := traced[0].any_shape, GenericIndex):
        send(Understood(notation(("I[i]", "I_i"), "=", generic.term)))


def _decide(
    position: int, axiom: Axiom, traced: Sequence[TracedFormula], options: Options, send: Send
) -> None:
    send(Started(position, str(axiom.statement)))
    goals: list[str] | None = None
    if options.keep_goals:
        # A proof's goals include the lemmas that an earlier axiom would have left in the caches.
        goals = []
        traced = [TracedFormula(shared.formula, goals) for shared in traced]
    for result in decide(axiom, traced, options, goals):
        kept = goals if goals and result.verdict.strength >= Verdict.BOUNDED.strength else ()
        send(Reached(position, replace(result, goals=tuple(dict.fromkeys(kept)))))
    send(Decided(position))


def _keep_in_touch(send: Send) -> None:
    last = time.monotonic()

    def pulse() -> None:
        nonlocal last
        if time.monotonic() - last > 1:
            last = time.monotonic()
            send(Alive())

    meter.watch(pulse)


def heading(job: Job) -> IndexReport:
    """What is known of a formula before it is loaded."""
    source = job.source
    return IndexReport(
        name=source.name,
        path=str(source.target) if isinstance(source.target, Path) else None,
        function=source.function,
        users_by_artists=source.users_by_artists,
        share=source.share,
        ranges={name: str(values) for name, values in source.ranges.items()},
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
