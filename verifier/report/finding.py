"""What a formula's verdicts come to, for a reader who reads nothing else."""

from collections import Counter
from collections.abc import Collection, Sequence

from verifier.axioms.registry import WELL_DEFINED
from verifier.model.numbers import show
from verifier.model.results import Counterexample, IndexReport, Result, Verdict
from verifier.report.document import Paragraph, Span, count, sentence
from verifier.report.phrases import assignments, listed

_MOST_NAMED = 7
_EVIDENCE = {
    Verdict.PROVED: "proved",
    Verdict.BOUNDED: "proved for small platforms",
    Verdict.TESTED: "tested only",
}
_ABOUT_PEOPLE = (
    "within-the-pool", "pays-the-pool", "reasonable-lower-bound", "core-selection",
    "no-free-ridership", "click-fraud-proofness", "fraud-proofness", "bribery-proofness",
)  # fmt: skip
"""The axioms whose counterexamples say best who loses, in the order in which one is chosen."""


def finding(report: IndexReport, accepted: Collection[str] = ()) -> list[Paragraph]:
    """Which axioms hold and which do not, who loses, and why. `accepted` ones fail no run."""
    if not report.results:
        return []
    violated = [r for r in report.results if r.verdict is Verdict.VIOLATED]
    text = f" {_standing(report.results, violated)}."
    lead = leading([r for r in violated if r.axiom not in accepted] or violated)
    if lead and lead.counterexample:
        text += f" {_who_loses(lead.axiom, lead.counterexample, alone=len(violated) == 1)}"
    if cause := _main_cause(violated):
        text += f" {cause}"
    return [Paragraph((Span(report.name, "code"), text))]


def leading(violated: Sequence[Result]) -> Result | None:
    """The violation to tell of first."""

    def place(result: Result) -> int:
        known = result.axiom in _ABOUT_PEOPLE
        return _ABOUT_PEOPLE.index(result.axiom) if known else len(_ABOUT_PEOPLE)

    return min(violated, key=place, default=None)


def names(results: Sequence[Result]) -> str:
    if len(results) > _MOST_NAMED:
        return count(len(results), "axiom")
    return listed(result.axiom for result in results)


def _standing(results: Sequence[Result], violated: Sequence[Result]) -> str:
    telling = [r for r in results if r.axiom != WELL_DEFINED]
    kept = [
        f"{names(own)} ({evidence})"
        for verdict, evidence in _EVIDENCE.items()
        if (own := [r for r in telling or results if r.verdict is verdict])
    ]
    clauses = [f"satisfies {', and '.join(kept)}"] if kept else []
    if violated:
        clauses.append(f"breaks {names(violated)}")
    if unknown := [r for r in results if r.verdict is Verdict.UNKNOWN]:
        clauses.append(f"could not be checked for {names(unknown)}")
    return ". It ".join(clauses)


def _who_loses(axiom: str, example: Counterexample, *, alone: bool) -> str:
    artists, users = len(example.streams), len(example.streams[0])
    setting = f"{count(artists, 'artist')} and {count(users, 'user')}"
    if example.parameters:
        setting += f", and {assignments(example.parameters)}"
    gap = f", a gap of {show(example.gap)}" if example.gap else ""
    which = "" if alone else f" ({axiom})"
    what = example.explanation.removeprefix("on this problem ")
    return sentence(f"With {setting}, {what}{gap}{which}")


def _main_cause(violated: Sequence[Result]) -> str:
    """The parts of the code that break most axioms, where they break several."""
    # A cause that was found at some values of the parameters says nothing of the other values.
    general = [r for r in violated if r.counterexample and not r.counterexample.parameters]
    blamed = Counter(r.causes for r in general if r.causes)
    for causes, axioms in blamed.most_common(1):
        if axioms > 1:
            parts = listed(f"the {part.what} on line {part.line}" for part in causes)
            return f"Without {parts}, {axioms} of the {len(violated)} broken axioms are proved."
    return ""
