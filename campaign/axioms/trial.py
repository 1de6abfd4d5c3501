"""One random axiom: ask the all-sizes prover, and have the brute force check a proof."""

import runpy
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from unittest.mock import patch

from campaign.axioms import brute
from campaign.axioms.generate import generate
from verifier.axioms.declare import Axiom
from verifier.engine.traced import TracedFormula
from verifier.formula.load import load
from verifier.model.budget import MS, Budget
from verifier.model.problem import Problem
from verifier.model.request import Source
from verifier.proof.all_sizes.blocks import route
from verifier.proof.all_sizes.generic import GenericIndex
from verifier.proof.all_sizes.prove import from_definition
from verifier.proof.outcomes import Proved


@dataclass(frozen=True)
class Outcome:
    file: Path
    index: str
    proved: bool
    counterexample: Problem | None

    @property
    def is_false_proof(self) -> bool:
        return self.proved and self.counterexample is not None


@cache
def traced(index: brute.Index) -> GenericIndex:
    found = TracedFormula(load(Source(name=index.__name__, target=index))).any_shape
    if not isinstance(found, GenericIndex):
        raise found
    return found


def is_proved(axiom: Axiom, index: brute.Index, work: int = 1500 * MS) -> bool:
    indices = [traced(index)]
    return isinstance(Budget(work).run(lambda: from_definition(axiom, indices)), Proved)


def trial(seed: int, number: int, folder: Path, tries: int = 200) -> Outcome:
    file = folder / f"axiom_{seed}_{number}.py"
    file.write_text(generate(seed, number))
    axiom = Axiom(file.stem, "A random axiom.", runpy.run_path(str(file))["definition"])
    index = brute.INDICES[number % len(brute.INDICES)]
    found = brute.counterexample(axiom.definition, index, tries)
    if found is None:
        return Outcome(file, index.__name__, is_proved(axiom, index), None)
    # The prover's own examples would refute most false claims before an unsound step was tried.
    with patch.object(route, "examples", return_value=()):
        return Outcome(file, index.__name__, is_proved(axiom, index, 100 * MS), found)
