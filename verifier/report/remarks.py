"""Reasons, hints and restrictions that several verdicts share, each said once."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from verifier.model.results import IndexReport, Result
from verifier.report.document import Block, Bullets, sentence

_SENTENCE_END = re.compile(r"(?<=[a-z)\]])\. (?=[A-Z])")
_OFTEN = 3


def remarks(report: IndexReport) -> list[Block]:
    """The notes, and what has no counterexample to stand beside or stands beside several."""
    shared, restrictions = _shared(report.results), _restrictions(report.results)
    axioms: dict[str, list[str]] = {}
    for result in report.results:
        own = [part for part in result.scope.split("; ")[1:] if part in restrictions]
        if result.counterexample is None:
            own += _SENTENCE_END.split(result.reason) if result.reason else []
            own += result.hints
        else:
            own += [text for text in _asides(result) if text in shared]
        for remark in own:
            axioms.setdefault(remark, []).append(result.axiom)
    hints = {hint for result in report.results for hint in result.hints}
    reasons: dict[str, list[str]] = {}
    for remark, names in axioms.items():
        if remark not in hints:
            reasons.setdefault(_listed(names, report), []).append(remark)
    items = [f"{names}: {_joined(texts)}" for names, texts in reasons.items()]
    items += [f"{_listed(names, report)}: {x}" for x, names in axioms.items() if x in hints]
    items += map(sentence, report.notes)
    return [Bullets(items)] if items else []


def without_remarks(results: Sequence[Result]) -> list[Result]:
    """The results, less what `remarks` says of several of them."""
    shared, restrictions = _shared(results), _restrictions(results)
    return [
        replace(
            result,
            scope="; ".join(p for p in result.scope.split("; ") if p not in restrictions),
            reason=None if result.reason in shared else result.reason,
            hints=tuple(hint for hint in result.hints if hint not in shared),
            diagnosis=None if result.diagnosis in shared else result.diagnosis,
        )
        for result in results
    ]


def _asides(result: Result) -> list[str]:
    return [text for text in (result.reason, *result.hints, result.diagnosis) if text]


def _shared(results: Sequence[Result]) -> set[str]:
    said = Counter(text for r in results if r.counterexample for text in _asides(r))
    return {text for text, times in said.items() if times > 1}


def _restrictions(results: Sequence[Result]) -> set[str]:
    """The clauses after a scope's first that would fill the table."""
    said = Counter(part for result in results for part in result.scope.split("; ")[1:])
    return {part for part, times in said.items() if times >= _OFTEN}


def _joined(texts: Sequence[str]) -> str:
    first, *others = texts
    return " ".join([f"{first.rstrip('.')}.", *map(sentence, others)]) if others else first


def _listed(axioms: Sequence[str], report: IndexReport) -> str:
    return "every axiom" if len(axioms) == len(report.results) > 3 else ", ".join(axioms)
