"""`examples.md`: the paper's worked numbers."""

from collections.abc import Sequence
from fractions import Fraction

from verifier.model.numbers import show
from verifier.paper.pages.words import PAPER, written_by, yes_or_no
from verifier.paper.worked import Passage, Worked
from verifier.report.document import Block, Heading, Paragraph, Table, Text
from verifier.report.json_report import Json
from verifier.report.phrases import problem_table


def examples_blocks(passages: Sequence[Passage]) -> list[Block]:
    blocks: list[Block] = [
        Heading("The paper's worked numbers", 1),
        written_by(),
        Paragraph(
            f"Each number of {PAPER} stands beside what the catalogue's index files give in exact "
            "arithmetic. A pair lists artist 1, then artist 2, unless its row says otherwise. "
            "Where the paper prints a product, it is multiplied out."
        ),
        Paragraph(examples_summary(passages)),
    ]
    for passage in passages:
        rows: list[list[Text]] = [
            [n.quantity, ", ".join(n.printed), ", ".join(map(_value, n.computed)), _agrees(n)]
            for n in passage.numbers
        ]
        blocks += [Heading(passage.title), Paragraph(passage.text)]
        blocks += [problem_table(t, {}) for t in passage.problems]
        blocks.append(Table(["quantity", "in the paper", "computed", "agrees"], rows))
    return blocks


def examples_summary(passages: Sequence[Passage]) -> str:
    agreeing = [n.agrees for passage in passages for n in passage.numbers]
    return f"{sum(agreeing)} of {len(agreeing)} worked results agree with the paper."


def examples_data(passages: Sequence[Passage]) -> list[Json]:
    return [
        {
            "example": passage.title,
            "quantity": n.quantity,
            "printed": n.printed,
            "computed": list(map(_value, n.computed)),
            "agrees": n.agrees,
        }
        for passage in passages
        for n in passage.numbers
    ]


def _value(value: Fraction | bool) -> str:
    return ("yes" if value else "no") if isinstance(value, bool) else show(value)


def _agrees(number: Worked) -> Text:
    return "yes, as rounded" if number.agrees and not number.exact else yes_or_no(number.agrees)
