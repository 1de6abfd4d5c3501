"""How the public records display in a notebook."""

from collections.abc import Callable
from typing import Any

from verifier.model.results import Counterexample, IndexReport, Result
from verifier.report import html, markdown
from verifier.report.counterexample import counterexample_blocks
from verifier.report.document import Block, Heading, Paragraph, sentence
from verifier.report.verdicts import index_blocks, proof_blocks, verdict_span, violation_blocks


def result_blocks(result: Result) -> list[Block]:
    return [
        Heading((f"{result.axiom} is ", verdict_span(result)), 3),
        Paragraph(sentence(result.scope)),
        *(Paragraph(sentence(warning)) for warning in result.warnings),
        *violation_blocks(result),
        *proof_blocks([result]),
    ]


def report_blocks(report: IndexReport) -> list[Block]:
    """With the formula and the proofs, if the causes were asked for."""
    return index_blocks(report, explain=any(result.diagnosis for result in report.results))


def enable() -> None:
    """Give the records the methods that a notebook looks for. They know nothing of reports."""
    _display(IndexReport, report_blocks)
    _display(Result, result_blocks)
    _display(Counterexample, counterexample_blocks)


def _display(record: Any, blocks: Callable[[Any], list[Block]]) -> None:
    record._repr_html_ = lambda self: html.render(blocks(self))
    record._repr_markdown_ = lambda self: markdown.render(blocks(self))
