"""The audit itself. It runs user code, so it is called in a worker, and sends what it finds."""

import threading
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from verifier.audit.checks.formula import OnData
from verifier.audit.data import Data
from verifier.audit.engines.embedded import DuckDB
from verifier.audit.findings import Advanced, Artists, Planned, Request, StepStarted
from verifier.audit.read import DataReading
from verifier.audit.read.files import describe
from verifier.audit.read.reading import read
from verifier.audit.stored import StoredPlays
from verifier.axioms import fairness, structure
from verifier.axioms.registry import refusal
from verifier.engine.custom import known_axioms
from verifier.formula.load import load
from verifier.formula.loaded import Formula
from verifier.formula.probe import probe
from verifier.model.errors import VerifyError
from verifier.model.request import Source
from verifier.model.rewards import Payout
from verifier.workers.process import Send
from verifier.workers.watchdog import watchdog

_FIRST = (
    structure.well_defined,
    fairness.reasonable_lower_bound,
    fairness.core_selection,
    fairness.click_fraud_proofness,
)
"""What is decided outright goes first, so that a time-out cuts the samples short."""


def run_audit(request: Request, scratch: Path, to_parent: Send) -> None:
    """Sends each record as soon as it is known."""
    lock = threading.Lock()

    def send(message: object) -> None:
        with lock:
            to_parent(message)

    watchdog.start()
    sources = [request.source, *filter(None, [request.against])]
    formulas = [_load(source) for source in sources]
    known = known_axioms(request.axiom_files, request.options.axiom_parameters)
    payout = formulas[0].payout
    wanted = _wanted(request, payout)
    send(Planned(tuple(name for name in known if name in wanted)))
    send(StepStarted(f"reading {describe(request.data)}"))
    with ExitStack() as engines:
        duckdb = engines.enter_context(closing(DuckDB(scratch, request.memory_limit)))
        duckdb.watch(lambda percent: send(Advanced(percent)))
        if request.spark:
            plays, reading = _read_for_spark(request, duckdb, payout, engines)
        else:
            plays, reading = read(request.data, request.hints, duckdb, duckdb, payout)
        send(reading)
        ids, names = [*plays.artist_ids], plays.artist_names
        send(Artists(ids=ids, names=names, streams=plays.artist_totals, listeners=plays.listeners))
        data, checks = Data(plays, request.memory_limit), []
        for source, formula in zip(sources, formulas, strict=True):
            send(StepStarted(f"evaluating {source.name}"))
            checks.append(OnData(formula, data, request))
            if len(checks) > 1 and checks[-1].fault:
                raise VerifyError(f"cannot compare with {source.name}: {checks[-1].fault}.")
            send(checks[-1].evaluated(source))
        del checks[1:]
        for axiom in sorted((known[name] for name in wanted), key=lambda a: a not in _FIRST):
            send(StepStarted(axiom.id))
            send(checks[0].finding(axiom))


def _load(source: Source) -> Formula:
    formula = load(source)
    probe(formula)
    return formula


def _wanted(request: Request, payout: Payout) -> list[str]:
    for name in request.axioms:
        if reason := refusal(name, payout):
            raise VerifyError(f"{request.source.name}: {reason}.")
    further = [name for name in request.if_money if payout.money and not refusal(name, payout)]
    return list(dict.fromkeys([*request.axioms, *further]))


def _read_for_spark(
    request: Request, duckdb: DuckDB, payout: Payout, engines: ExitStack
) -> tuple[StoredPlays, DataReading]:
    from verifier.audit.engines.spark import Spark

    spark = Spark(request.master, duckdb.scratch, request.memory_limit)
    engines.callback(spark.close)
    plays, reading = read(request.data, request.hints, duckdb, spark, payout)
    if plays.engine is duckdb:
        plays = replace(
            plays,
            engine=spark,
            table=spark.adopt(duckdb, plays.table),
            artist_table=spark.adopt(duckdb, plays.artist_table),
            user_table=spark.adopt(duckdb, plays.user_table),
        )
    return plays, reading
