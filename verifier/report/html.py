"""Blocks as HTML, for a notebook."""

from collections.abc import Iterable, Sequence
from html import escape

from verifier.report.document import Block, Bullets, Heading, Math, Paragraph, Table, Text, spans
from verifier.report.escape import printable

_STYLES = {
    "code": "font-family:monospace",
    "strong": "font-weight:bold",
    "quiet": "opacity:0.7",
    "good": "color:#2a9147",
    "fair": "color:#b57d00",
    "bad": "color:#e0393e;font-weight:bold",
}


def render(blocks: Iterable[Block]) -> str:
    # The classes stop a notebook from typesetting what stands between two dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(map(_block, blocks))}</div>'


def _block(block: Block) -> str:
    match block:
        case Heading():
            return f"<h{block.level + 1}>{_inline(block.text)}</h{block.level + 1}>"
        case Paragraph():
            return f"<p>{_inline(block.text)}</p>"
        case Math():
            return f"<pre>{_inline(block.notation.text)}</pre>"
        case Bullets():
            return f"<ul>{''.join(f'<li>{_inline(item)}</li>' for item in block.items)}</ul>"
        case Table():
            align = "right" if block.kind == "numbers" else "left"
            body = "".join(_row("td", row, align) for row in block.rows)
            head = _row("th", block.header, align)
            return f"<table><thead>{head}</thead><tbody>{body}</tbody></table>"


def _row(tag: str, cells: Sequence[Text], align: str) -> str:
    drawn = (f'<{tag} style="text-align:{align}">{_inline(cell)}</{tag}>' for cell in cells)
    return f"<tr>{''.join(drawn)}</tr>"


def _inline(text: Text) -> str:
    parts = []
    for span in spans(text):
        safe = escape(printable(span.text, lines=True))
        style = _STYLES.get(span.style)
        parts.append(f'<span style="{style}">{safe}</span>' if style else safe)
    return "".join(parts)
