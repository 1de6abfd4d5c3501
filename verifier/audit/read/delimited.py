"""CSV and its relatives. pandas reads the cells, once the separator and the quoting are known."""

import csv
import io
import re
from array import array
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np
import pandas as pd

from verifier.audit.plays import Ints
from verifier.audit.read.decode import decode
from verifier.audit.read.grid import Column, Grid, Hints, trim
from verifier.audit.read.names import HEAD, names_columns
from verifier.model.errors import VerifyError

_SEPARATORS = {"\t": "tab", ",": "comma", ";": "semicolon", "|": "bar", " ": "space"}


def read_delimited(name: str, data: bytes, hints: Hints) -> Grid:
    text, encoding, notes = decode(name, data, hints.encoding)
    if not text.strip():
        raise VerifyError(f"{name}: the file is empty.")
    separator = hints.separator
    if declared := re.match(rb'"?sep=([\t -~])"?[,;\t]*\n', text, re.IGNORECASE):
        separator, text = separator or declared[1].decode(), text[declared.end() - 1 :]
    separator = separator or _separator(text, hints)
    if separator == " ":
        text = re.sub(rb"(?m)^ +| +$", b"", text)
    quoting = b'"' in text
    if quoting:
        try:
            lines, widths = _quoted_rows(name, text, separator)
        except VerifyError:
            # Tab-separated files are often written with no quoting, and titles do hold quotes.
            if separator != "\t" or re.search(rb'(?m)(^|\t)"[^"\t\n]*"(\t|$)', text):
                raise
            quoting, notes = False, (*notes, "Quotation marks were read as part of the names.")
    if not quoting:
        if separator == " ":
            text = re.sub(rb"  +", b" ", text)
        lines, widths = _plain_rows(text, separator)
    width = int(widths.max())
    if width * len(widths) > 20 * len(text) + 10**6:
        line = lines[widths.argmax()]
        raise VerifyError(f"{name}, line {line}: {width:,} cells, far more than other lines have.")
    try:
        # A first row of full width, because pandas takes the number of columns from it.
        frame = pd.read_csv(
            io.BytesIO(separator.encode().join([b"x"] * width) + b"\n" + text),
            sep=separator,
            header=None,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            quoting=csv.QUOTE_MINIMAL if quoting else csv.QUOTE_NONE,
        ).iloc[1:]
    except ValueError as error:
        raise VerifyError(f"{name}: cannot be read as a table: {str(error).strip()}") from None
    if len(frame) != len(lines):
        raise VerifyError(f"{name}: its quotation marks leave unclear where the rows end.")
    return Grid(
        name=name,
        format=f"{_SEPARATORS.get(separator, repr(separator))}-separated {encoding} text",
        columns=[Column.of(frame[k]) for k in frame.columns],
        lines=lines,
        widths=widths,
        separator=separator,
        notes=notes,
    )


def _lines(text: bytes) -> Iterator[str]:
    return map(bytes.decode, io.BytesIO(text))


def _separator(text: bytes, hints: Hints) -> str:
    """The one that reveals the columns' names, or else splits most lines into equally many."""
    head = list(islice((line for line in _lines(text) if line.strip()), HEAD))

    def merit(separator: str) -> tuple[bool, bool, int]:
        try:
            rows = list(csv.reader(head, delimiter=separator, skipinitialspace=True))
        except csv.Error:
            rows = [line.split(separator) for line in head]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        agreeing = max(widths.values(), default=0)
        # Titles and names hold spaces, so a space separates only where nothing else does.
        usual = separator != " " and agreeing > len(rows) / 3
        named = any(names_columns([trim(cell) for cell in row], hints) for row in rows)
        return named and (separator != " " or agreeing > len(rows) / 2), usual, agreeing

    merits = {separator: merit(separator) for separator in _SEPARATORS}
    if any(usual for _, usual, _ in merits.values()):
        del merits[" "]
    return max(merits, key=merits.__getitem__)


def _plain_rows(text: bytes, separator: str) -> tuple[Ints, Ints]:
    """Each row's line and number of cells, where nothing is quoted."""
    data = np.frombuffer(text, np.uint8)
    ends = np.flatnonzero(data == ord("\n"))
    before = np.searchsorted(np.flatnonzero(data == ord(separator)), ends)
    widths = np.diff(before, prepend=0) + 1
    return np.arange(1, len(ends) + 1, dtype=np.int32), widths.astype(np.int32)


def _quoted_rows(name: str, text: bytes, separator: str) -> tuple[Ints, Ints]:
    """The same with quoting. pandas gives no line numbers, and lets a stray quote swallow rows."""
    padding = re.compile(f'" +(?={re.escape(separator)}|$)' if separator != " " else "(?!)")
    source = (padding.sub('"', line) if '" ' in line else line for line in _lines(text))
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True, strict=True)
    lines, widths = array("i"), array("i")
    line = 1
    try:
        for row in reader:
            if reader.line_num > line and any(_holds_rows(c, separator, len(row)) for c in row):
                raise csv.Error("the quoted cell takes in what look like other rows")
            lines.append(line)
            widths.append(max(len(row), 1))
            line = reader.line_num + 1
    except csv.Error as error:
        raise VerifyError(
            f"{name}, line {line}: a quotation mark is not closed where its cell ends ({error}). "
            "Put the whole cell in quotation marks, and double those inside it."
        ) from None
    return np.array(lines), np.array(widths)


def _holds_rows(cell: str, separator: str, width: int) -> bool:
    """A cell that runs from one row into the next has a row's worth of separators in it."""
    return "\n" in cell and separator != " " and cell.count(separator) >= max(width - 1, 1)
