"""A report as blocks of plain text. Each renderer draws them, and escapes all of their text."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from verifier.model.results import Notation

Style = Literal["plain", "code", "strong", "quiet", "good", "fair", "bad"]


@dataclass(frozen=True)
class Span:
    text: str
    style: Style = "plain"


Text = str | Span | tuple[str | Span, ...]


@dataclass(frozen=True)
class Heading:
    text: Text
    level: int = 2
    """A terminal indents what follows a heading of level 3 or more."""


@dataclass(frozen=True)
class Paragraph:
    text: Text


@dataclass(frozen=True)
class Bullets:
    items: Sequence[Text]


@dataclass(frozen=True)
class Table:
    header: Sequence[Text]
    rows: Sequence[Sequence[Text]]
    kind: Literal["prose", "grid", "numbers"] = "prose"
    """In a narrow terminal `prose` wraps its cells. The others never do: they are cut into
    pieces that each repeat the first column. `numbers` is aligned to the right."""


@dataclass(frozen=True)
class Math:
    notation: Notation


@dataclass(frozen=True)
class Code:
    """Lines that are shown as they are, in a font of fixed width."""

    text: str


@dataclass(frozen=True)
class Figure:
    """A picture. Only HTML draws it, so it is drawn only then."""

    caption: str
    svg: Callable[[], str]
    """Returns markup in which all text is escaped already."""
    sketch: str | None = None
    """The picture in characters, for the other formats."""


TextBlock = Heading | Paragraph | Bullets | Table | Math | Code
Block = TextBlock | Figure


def without_pictures(blocks: Iterable[Block]) -> Iterator[TextBlock]:
    """Each figure as its sketch, or else left out."""
    for block in blocks:
        if not isinstance(block, Figure):
            yield block
        elif block.sketch:
            yield from (Paragraph(block.caption), Code(block.sketch))


def spans(text: Text) -> list[Span]:
    parts = text if isinstance(text, tuple) else (text,)
    return [Span(part) if isinstance(part, str) else part for part in parts]


def plain(text: Text) -> str:
    return "".join(span.text for span in spans(text))


def sentence(text: str) -> str:
    """With a full stop, and with a capital unless it starts with a name from the code."""
    text = text.strip()
    first = text.split(" ", 1)[0]
    if first.isalpha() and first.islower():
        text = text[0].upper() + text[1:]
    return text if text.endswith((".", "?", "!", ":")) else f"{text}."


def count(number: int, noun: str) -> str:
    """'1 user', or '1,200 users'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
