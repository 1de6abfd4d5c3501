"""Blocks as text for a terminal or a log."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from io import StringIO
from typing import TextIO

from rich import box, table, text
from rich.console import Console, RenderableType
from rich.padding import Padding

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

_STYLES = {"code": "cyan", "strong": "bold", "quiet": "dim", "good": "green", "fair": "yellow"}
_STYLES["bad"] = "bold red"
_GAP = 3
# A log keeps each sentence on one line, where it can be searched for.
_LOG_WIDTH, _LOG_GRID_WIDTH = 2000, 120


def render(blocks: Iterable[Block], stream: TextIO | None = None) -> str:
    """The text in the width, colours and encoding of `stream`, or else as for a file."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    screen = Console(file=stream) if stream is not None else None
    live = screen is not None and screen.is_terminal
    buffer = StringIO()
    console = Console(
        file=buffer,
        width=max(screen.width, 40) if screen and live else _LOG_WIDTH,
        force_terminal=live,
        force_jupyter=False,
        color_system="standard" if screen and screen.color_system else None,
    )
    painter = _Painter(encoding, console.width if live else _LOG_GRID_WIDTH)
    indent, previous = 0, None
    for block in without_pictures(blocks):
        if isinstance(block, Heading):
            indent = 0
        for piece in painter.draw(block, indent):
            if previous and not (isinstance(previous, Heading) or _follows_on(block)):
                console.print()
            if isinstance(block, Code):
                console.print(piece, soft_wrap=True)
            elif _is_command(block):
                console.print(piece, soft_wrap=True)  # A line break of ours would be copied too.
            else:
                console.print(Padding(piece, (0, 0, 0, indent), expand=False))
            previous = block
        if isinstance(block, Heading) and block.level > 2:
            indent = 2
    drawn = "".join(f"{line.rstrip()}\n" for line in buffer.getvalue().splitlines())
    return escape.no_runner_commands(drawn)


def _is_command(block: Block) -> bool:
    return isinstance(block, Paragraph) and [s.style for s in spans(block.text)] == ["code"]


def _follows_on(block: Block) -> bool:
    return isinstance(block, Math | Code) or _is_command(block)


class _Painter:
    def __init__(self, encoding: str, grid_width: int) -> None:
        self.encoding = encoding
        self.grid_width = grid_width
        self.box = box.SIMPLE_HEAD if "─".encode(encoding, "ignore") else _ASCII_HEAD

    def draw(self, block: TextBlock, indent: int) -> Iterator[RenderableType]:
        match block:
            case Heading():
                yield self.inline(block.text, "bold underline" if block.level < 3 else "bold")
            case Paragraph():
                yield self.inline(block.text)
            case Math():
                yield Padding(self.inline(block.notation.text), (0, 0, 0, 4), expand=False)
            case Code():
                yield self.inline(textwrap.indent(block.text, " " * (indent + 2)))
            case Bullets():
                grid = table.Table.grid(padding=(0, 1))
                grid.add_column()
                grid.add_column(overflow="fold")
                for item in block.items:
                    grid.add_row("-", self.inline(item))
                yield grid
            case Table():
                rows = [list(map(self.inline, row)) for row in (block.header, *block.rows)]
                room = self.grid_width - indent
                if block.kind == "numbers" and sum(_widths(rows)) + _GAP * len(rows[0]) > room:
                    rows[0][1:] = [self.inline(_in_two_lines(title)) for title in block.header[1:]]
                widths = _widths(rows)
                for columns in _pieces(widths, None if block.kind == "prose" else room):
                    piece = [[row[k] for k in columns] for row in rows]
                    yield self.table(piece, block.kind == "numbers", widths[0] < room / 2)

    def table(self, rows: list[list[text.Text]], right: bool, short_names: bool) -> table.Table:
        drawn = table.Table(box=self.box, show_edge=False, pad_edge=False, safe_box=False)
        for k, title in enumerate(rows[0]):
            drawn.add_column(
                title,
                justify="right" if right and k else "left",
                overflow="fold",
                no_wrap=k == 0 and short_names,
            )
        for row in rows[1:]:
            drawn.add_row(*row)
        return drawn

    def inline(self, content: Text, style: str = "") -> text.Text:
        line = text.Text(style=style, overflow="fold")
        for span in spans(content):
            safe = escape.printable(span.text, lines=span.style != "code")
            line.append(escape.encodable(safe, self.encoding), _STYLES.get(span.style))
        return line


_ASCII_HEAD = box.Box("    \n    \n -- \n    \n    \n    \n    \n    \n", ascii=True)


def _in_two_lines(title: Text) -> Text:
    return title.replace(" ", "\n", 1) if isinstance(title, str) and "×" not in title else title


def _widths(rows: Sequence[Sequence[text.Text]]) -> list[int]:
    return [
        max(line.cell_len for cell in column for line in cell.split(allow_blank=True))
        for column in zip(*rows, strict=True)
    ]


def _pieces(widths: Sequence[int], room: int | None) -> Iterator[list[int]]:
    """The columns of each piece of a table that is too wide."""
    columns, used = [0], widths[0]
    for k in range(1, len(widths)):
        if room is not None and len(columns) > 1 and used + _GAP + widths[k] > room:
            yield columns
            columns, used = [0], widths[0]
        columns.append(k)
        used += _GAP + widths[k]
    yield columns
