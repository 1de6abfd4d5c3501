"""Blocks as GitHub's Markdown."""

import re
from collections.abc import Iterable

from verifier.report import escape
from verifier.report.document import (
    Block,
    Bullets,
    Code,
    Heading,
    Math,
    Paragraph,
    Table,
    Text,
    TextBlock,
    spans,
    without_pictures,
)


def render(blocks: Iterable[Block]) -> str:
    return "\n\n".join(map(_block, without_pictures(blocks))) + "\n"


def _block(block: TextBlock) -> str:
    match block:
        case Heading():
            return f"{'#' * block.level} {_inline(block.text)}"
        case Paragraph():
            return _inline(block.text)
        case Bullets():
            return "\n".join(f"- {_inline(item)}" for item in block.items)
        case Table():
            align = "---:" if block.kind == "numbers" else "---"
            rule = ["---", *[align] * (len(block.header) - 1)]
            header, *rows = (list(map(_inline, row)) for row in (block.header, *block.rows))
            return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))
        case Math():
            return _fenced(block.notation.latex, "math")
        case Code():
            return _fenced(block.text, "text")


def _fenced(text: str, language: str) -> str:
    text = escape.no_runner_commands(escape.printable(text, lines=True))
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return f"{fence}{language}\n{text}\n{fence}"


def _inline(text: Text) -> str:
    parts = []
    for span in spans(text):
        if span.style == "code":
            parts.append(escape.markdown_code(span.text))
            continue
        part = re.sub(r" *\n\s*", " ", span.text)
        bold = span.style in ("strong", "bad") and part.strip()
        parts.append(f"**{escape.markdown(part.strip())}**" if bold else escape.markdown(part))
    return "".join(parts).strip()
