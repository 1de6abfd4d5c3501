"""The campaign's only contact with the product."""

from collections.abc import Sequence
from pathlib import Path

from campaign.oracle.judge import Answer
from campaign.oracle.problems import Instance
from verifier.engine.run import Job, check
from verifier.model.request import Source
from verifier.model.results import Result


def ask(
    questions: Sequence[tuple[Path, tuple[str, ...]]], timeout: float
) -> list[list[Answer] | str]:
    """For each file and its axioms, the product's answers or else its error."""
    jobs = [
        Job(source=Source(name=path.stem, target=path), axioms=axioms) for path, axioms in questions
    ]
    return [
        report.error or [answer(result) for result in report.results]
        for report in check(jobs, timeout=timeout)
    ]


def answer(result: Result) -> Answer:
    found = result.counterexample
    return Answer(
        axiom=result.axiom,
        verdict=result.verdict.value,
        bound=result.bound,
        counterexample=Instance(found.streams, found.changed or ()) if found else None,
        minimal=bool(found and found.minimal),
        markets=tuple(evaluation.users for evaluation in found.evaluations) if found else (),
    )
