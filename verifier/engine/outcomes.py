"""What a phase of the work on one axiom can come to, beside a proof."""

from dataclasses import dataclass

from verifier.search.instances.tester import Violation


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
