"""Blocks as GitHub's Markdown."""

import re
from collections.abc import Iterable

from verifier.report import escape
from verifier.report.document import Block, Bullets, Heading, Math, Paragraph, Table, Text, spans


def render(blocks: Iterable[Block]) -> str:
    return "\n\n".join(map(_block, blocks)) + "\n"


def _block(block: Block) -> str:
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
            latex = escape.printable(block.notation.latex, lines=True)
            fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", latex))])
            return f"{fence}math\n{latex}\n{fence}"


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
