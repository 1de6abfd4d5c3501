"""`industry.md`: models of the rules in today's debate, compared across every axiom."""

import re
from collections.abc import Sequence

from verifier.axioms.registry import BUILT_IN, GROUPS
from verifier.model.problem import Matrix
from verifier.model.results import Counterexample, IndexReport, Verdict
from verifier.paper.independence import Reports, Subject
from verifier.paper.pages.words import PAPER, verdict_table, written_by
from verifier.report.counterexample import counterexample_blocks
from verifier.report.document import Block, Bullets, Heading, Paragraph, Span, Table, Text, sentence

RULES = (
    "pro-rata",
    "user-centric",
    "minimum-streams",
    "artist-centric",
    "stream-to-own",
    "shapley",
    "blend",
    "square-root",
)
_CELLS_IN_A_LINE = 12

_MODELS = (
    "They are not any company's actual formula, and a verdict here says nothing about what a "
    "company pays. Real rules have parts that the model leaves out, such as tracks, plans, "
    "countries and fraud detection."
)
_VERDICTS = (
    "Proved holds for all sizes and all counts. Bounded holds for all counts, up to at least that "
    "many artists and users. Tested means only that no counterexample was found. Violated has a "
    "counterexample below, replayed on the rule's own code."
)
_MANIPULATION = (
    'The axioms are from Ghosh, Neoh, Teh and Tyrovolas, "Fraud-Proof Revenue Division on '
    'Subscription Platforms" (ICML 2025, arXiv 2511.04465), restated for a platform that pays '
    "out its whole pool."
)
_READING = (
    "Each user pays 1, and the pool is divided in proportion to the artists' scores. A matrix "
    "has a row of streams for each of the artists 1, 2, ... and a column for each of the users "
    "a, b, ... Minimal means that every smaller counterexample was ruled out."
)


def wanted() -> list[tuple[Subject, str]]:
    return [((rule, None), axiom) for rule in RULES for axiom in GROUPS["all"]]


def industry_blocks(reports: Reports) -> list[Block]:
    rules = [reports[rule, None] for rule in RULES]
    others = [axiom for axiom in GROUPS["all"] if axiom not in GROUPS["manipulation"]]
    blocks: list[Block] = [
        Heading("Payout rules compared", 1),
        written_by("verify-index paper --industry"),
        Paragraph(
            (
                Span("The platforms' rules here are models of public descriptions.", "strong"),
                " ",
                _MODELS,
            )
        ),
        Paragraph(_VERDICTS),
        Heading("Can the rule be gamed?"),
        Paragraph(_MANIPULATION),
        verdict_table(rules, GROUPS["manipulation"]),
        Heading("The paper's axioms"),
        Paragraph(f"These are from {PAPER}."),
        verdict_table(rules, others),
        Heading("The rules"),
    ]
    for rule in rules:
        blocks += _rule(rule)
    blocks += [Heading("The counterexamples"), Paragraph(_READING)]
    for axiom in (*GROUPS["manipulation"], *others):
        blocks += _axiom(axiom, rules)
    return blocks


def _rule(report: IndexReport) -> list[Block]:
    """Its docstring, where a line that starts with a label starts an item."""
    summary, _, rest = report.description.partition("\n\n")
    items = [" ".join(item.split()) for item in re.split(r"\n(?=[A-Z][a-z ]+:)", rest) if item]
    if report.parameters:
        values = ", ".join(f"{name} = {value}" for name, value in report.parameters.items())
        items.append(f"Parameters: {values}.")
    parts = enumerate(summary.split("`"))
    text = tuple(Span(part, "code" if k % 2 else "plain") for k, part in parts)
    return [Heading(report.name, 3), Paragraph(text), *([Bullets(items)] if items else [])]


def _axiom(axiom: str, rules: Sequence[IndexReport]) -> list[Block]:
    blocks: list[Block] = [Heading(axiom, 3), Paragraph(BUILT_IN[axiom].statement)]
    examples = {r.name: found for r in rules if (found := r[axiom].counterexample)}
    if not examples:
        proved = all(rule[axiom].verdict is Verdict.PROVED for rule in rules)
        text = "It is proved for every rule." if proved else "No counterexample was found."
        return [*blocks, Paragraph(text)]
    # Rules that fail on the same problem, with the same numbers, share a row.
    alike: dict[tuple[str, str, bool], list[str]] = {}
    large: list[Block] = []
    for name, example in examples.items():
        if streams := _in_a_line(example):
            alike.setdefault((streams, _words(example), example.minimal), []).append(name)
        else:
            large += [Heading(f"{name}: {axiom}", 4), *counterexample_blocks(example)]
    rows: list[list[Text]] = [
        [", ".join(names), streams, words, "yes" if minimal else "not certified"]
        for (streams, words, minimal), names in alike.items()
    ]
    table = [Table(["rule", "streams", "what happens", "minimal"], rows)] if rows else []
    return [*blocks, *table, *large]


def _words(example: Counterexample) -> str:
    rounded = "" if example.exact else " Computed in floating point."
    return sentence(example.explanation) + rounded


def _in_a_line(example: Counterexample) -> str | None:
    matrices = [example.streams, *([example.changed] if example.changed else [])]
    if any(len(matrix) * len(matrix[0]) > _CELLS_IN_A_LINE for matrix in matrices):
        return None
    return " becomes ".join(map(_unbroken, matrices))


def _unbroken(matrix: Matrix) -> str:
    """With no-break spaces, so that a narrow column does not cut it."""
    return str(list(map(list, matrix))).replace(" ", "\N{NO-BREAK SPACE}")
