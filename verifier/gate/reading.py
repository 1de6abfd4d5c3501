"""Reading the gate's own files, however an editor or a shell saved them."""

import codecs
import os
from contextlib import suppress
from pathlib import Path

from verifier.model.errors import VerifyError


def read_text(path: Path) -> str:
    """UTF-8, or UTF-16 with a byte-order mark, which is what PowerShell's `>` writes."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise VerifyError(f"cannot read {shown(path)}: {error.strerror}.") from error
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise VerifyError(f"{shown(path)}, line {line}: not UTF-8. Save it as UTF-8.") from error
    if "\0" in text:
        raise VerifyError(f"{shown(path)}: not UTF-8 text. Save it as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def shown(path: Path) -> str:
    """The path from the working directory, so that a report is the same on every machine."""
    with suppress(ValueError):  # On another drive there is no relative path.
        return Path(os.path.relpath(path)).as_posix()
    return path.as_posix()
