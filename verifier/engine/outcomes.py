"""What a phase of the work on one axiom can come to."""

from dataclasses import dataclass

from verifier.model.results import Step
from verifier.search.instances.tester import Violation


@dataclass(frozen=True)
class Proved:
    """The axiom holds for all sizes, in exact arithmetic."""

    steps: tuple[Step, ...]


@dataclass(frozen=True)
class Unproved:
    """The all-sizes prover has no proof. That says nothing against the axiom."""

    reason: str


@dataclass(frozen=True)
class Refuted:
    """A counterexample that was replayed, but not yet minimised."""

    violation: Violation
    method: str


@dataclass(frozen=True)
class Open:
    """Nothing is settled, so the next phase runs."""

    tested: bool = False
    """The searches are done, so a run that is cut short can report what holds so far."""
