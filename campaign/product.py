"""The campaign's only contact with the product."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from unittest.mock import patch

import hypothesis.strategies  # noqa: F401 (forked workers inherit it, and need not import it)

from campaign.oracle.judge import Answer
from campaign.oracle.problems import Instance
from verifier.axioms.registry import BUILT_IN
from verifier.engine.run import Job, check
from verifier.engine.traced import TracedFormula
from verifier.formula.load import load
from verifier.model.budget import Budget
from verifier.model.errors import VerifyError
from verifier.model.request import Source
from verifier.model.results import Result
from verifier.proof.outcomes import Unproved
from verifier.workers.isolate import isolated

Question = tuple[Path, str, tuple[str, ...]]
"""A formula's file, the form that it takes, and axioms."""
Ask = Callable[[Sequence[Question]], list[list[Answer] | str]]
"""For each question, the answers or else an error."""
_SECONDS_A_PROOF = 60


def ask(questions: Sequence[Question], effort: float = 1) -> list[list[Answer] | str]:
    """The whole engine. `effort` scales its budgets, in workers that are forked."""
    jobs = [Job(source=_source(path, takes), axioms=axioms) for path, takes, axioms in questions]
    start = Budget.__init__
    with patch.object(Budget, "__init__", lambda self, units: start(self, int(units * effort))):
        return [report.error or list(map(_answer, report.results)) for report in check(jobs)]


def ask_prover(questions: Sequence[Question]) -> list[list[Answer] | str]:
    """The all-sizes prover alone. In the engine, a search that comes first hides its mistakes."""
    answers: list[list[Answer] | str] = []
    for path, takes, axioms in questions:
        call, timeout = partial(_prove, path, takes, axioms), _SECONDS_A_PROOF * len(axioms)
        try:
            answers += isolated([call], what=path.stem, timeout=timeout)
        except VerifyError as error:
            answers.append(str(error))
    return answers


def _source(path: Path, takes: str) -> Source:
    """The product finds the form, except for code that may read no count."""
    return Source(name=path.stem, target=path, takes=takes if takes == "events" else None)


def _prove(path: Path, takes: str, axioms: Sequence[str]) -> list[Answer]:
    subject = TracedFormula(load(_source(path, takes)))
    failed = [isinstance(subject.prove(BUILT_IN[axiom]), Unproved) for axiom in axioms]
    return [
        Answer(axiom=axiom, verdict="unknown" if no_proof else "proved")
        for axiom, no_proof in zip(axioms, failed, strict=True)
    ]


def _answer(result: Result) -> Answer:
    found = result.counterexample
    return Answer(
        axiom=result.axiom,
        verdict=result.verdict.value,
        bound=result.bound,
        counterexample=Instance(found.streams, found.changed or ()) if found else None,
        minimal=bool(found and found.minimal),
        rounding=bool(found) and "rounding or overflow" in (result.reason or ""),
        markets=tuple(evaluation.users for evaluation in found.evaluations) if found else (),
    )
