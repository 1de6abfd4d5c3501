"""Users' text stays text, wherever it is shown."""

import re
import unicodedata

# Controls, direction overrides, surrogates, unassigned code points and line separators.
_INVISIBLE = {"Cc", "Cf", "Cs", "Cn", "Zl", "Zp"}
_ENTITIES = {"<": "&lt;", ">": "&gt;", "&": "&amp;"}
# An underscore inside a word is never emphasis, and file names are full of them.
_MARKUP = re.compile(r"[\\`*\[\]|~$#<>&]|(?<![^\W_])_|_(?![^\W_])")
_LIST_MARKER = re.compile(r"^(\d*)([-+=]|(?<=\d)[.)])(?=[\s=-]|$)")
_SPELLINGS = {
    "×": "x", "·": "*", "−": "-", "–": "-", "—": "-", "…": "...", "≤": "<=", "≥": ">=", "≠": "!=",
    "≈": "~", "→": "->", "⇒": "=>", "⇔": "<=>", "Σ": "sum", "∑": "sum", "√": "sqrt", "∈": " in ",
    "∀": "for all ", "∃": "exists ", "∧": "and", "∨": "or", "¬": "not ", "²": "^2", "³": "^3",
    "█": "#", "─": "-",
    "λ": "lambda", "⌊": "floor(", "⌋": ")", "′": "'", "’": "'", "‘": "'", "“": '"', "”": '"',
}  # fmt: skip


def printable(text: str, *, lines: bool = False) -> str:
    """The text with every control character spelt out, so it is safe in a terminal and in XML.

    With `lines`, line breaks are kept.
    """
    if lines:
        return "\n".join(printable(line) for line in text.replace("\r\n", "\n").split("\n"))
    if text.isprintable():
        return text
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) in _INVISIBLE else c for c in text)


def no_runner_commands(text: str) -> str:
    """A CI runner would obey a line that starts with two colons."""
    return re.sub(r"(?m)^(\s*):(?=:)", r"\1: ", text)


def markdown(text: str) -> str:
    """One line of Markdown that reads as this text, in a paragraph, a heading or a table."""
    text = _MARKUP.sub(lambda m: _ENTITIES.get(m[0], "\\" + m[0]), printable(text))
    # A CI runner that is shown the Markdown would obey a line that starts with two colons.
    return _LIST_MARKER.sub(r"\1\\\2", re.sub(r"^(\s*)::", r"\1\\::", text))


def markdown_code(text: str) -> str:
    """A code span, or escaped text where parsers disagree on how to quote one."""
    if text and text == text.strip() and text.isprintable() and not set(text) & set("`|<\\"):
        return f"`{text}`"
    return markdown(text)


def encodable(text: str, encoding: str) -> str:
    """The text with a plain spelling for each character that the encoding lacks."""
    if text.isascii():
        return text
    return "".join(
        c
        if c.encode(encoding, "ignore")
        else _SPELLINGS.get(c)
        or unicodedata.normalize("NFKD", c).encode("ascii", "ignore").decode()
        or ascii(c)[1:-1]
        for c in text
    )


def unique_name(text: str, taken: set[str], joiner: str) -> str:
    """The text as a safe name for a file or a function, which is then added to `taken`."""
    words = re.findall("[a-z0-9]+", encodable(text, "ascii").lower())
    stem = joiner.join(words)[:80] or "unnamed"
    name, number = stem, 1
    while name in taken:
        number += 1
        name = f"{stem}{joiner}{number}"
    taken.add(name)
    return name
