"""Blocks as HTML: a page that needs nothing else, or a piece of a notebook."""

from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files

from verifier.report.document import (
    Block,
    Bullets,
    Code,
    Figure,
    Heading,
    Math,
    Paragraph,
    Table,
    Text,
    spans,
)
from verifier.report.escape import printable

# A notebook has no style sheet of ours, so each colour has a default that suits light and dark.
_STYLES = {
    "code": "font-family:ui-monospace,monospace",
    "strong": "font-weight:bold",
    "quiet": "opacity:0.75",
    "good": "color:var(--good,#2a9147)",
    "fair": "color:var(--fair,#b57d00)",
    "bad": "color:var(--bad,#e0393e);font-weight:bold",
}
_PAGE = """\
<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<link rel="icon" href="data:,">
<title>{title}</title>
<style>
{css}</style>
</head>
<body>
{body}
</body>
</html>
"""
_NOTHING_FROM_OUTSIDE = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


def page(blocks: Iterable[Block], title: str) -> str:
    return _PAGE.format(
        policy=_NOTHING_FROM_OUTSIDE,
        title=_safe(title),
        css=(files("verifier.report") / "page.css").read_text(encoding="utf-8"),
        body="\n".join(_block(block, 0) for block in blocks),
    )


def render(blocks: Iterable[Block]) -> str:
    """For a notebook. The classes stop it from typesetting what is between two dollar signs."""
    body = "".join(_block(block, 1) for block in blocks)
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def _block(block: Block, deeper: int) -> str:
    match block:
        case Heading():
            return f"<h{block.level + deeper}>{_inline(block.text)}</h{block.level + deeper}>"
        case Paragraph():
            return f"<p>{_inline(block.text)}</p>"
        case Math():
            return _verbatim(block.notation.text)
        case Code():
            return _verbatim(block.text)
        case Bullets():
            return f"<ul>{''.join(f'<li>{_inline(item)}</li>' for item in block.items)}</ul>"
        case Table():
            align = "right" if block.kind == "numbers" else "left"
            body = "".join(_row("td", row, align) for row in block.rows)
            head = _row("th", block.header, align)
            table = f"<table><thead>{head}</thead><tbody>{body}</tbody></table>"
            return f'<div style="overflow-x:auto">{table}</div>'
        case Figure():
            caption = f'<figcaption style="opacity:0.75;font-size:0.9em">{_safe(block.caption)}'
            return f'<figure style="margin:1em 0">{block.svg()}{caption}</figcaption></figure>'


def _verbatim(text: str) -> str:
    return f'<pre style="white-space:pre-wrap">{_safe(text)}</pre>'


def _row(tag: str, cells: Sequence[Text], align: str) -> str:
    drawn = (
        f'<{tag} style="text-align:{align if k else "left"}">{_inline(cell)}</{tag}>'
        for k, cell in enumerate(cells)
    )
    return f"<tr>{''.join(drawn)}</tr>"


def _inline(text: Text) -> str:
    parts = []
    for span in spans(text):
        safe, style = _safe(span.text), _STYLES.get(span.style)
        parts.append(f'<span style="{style}">{safe}</span>' if style else safe)
    return "".join(parts)


def _safe(text: str) -> str:
    return escape(printable(text, lines=True))
