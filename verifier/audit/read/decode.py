"""From a file's bytes to UTF-8 text: compression, encodings and line ends."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable

from verifier.audit.read.grid import quoted
from verifier.model.errors import VerifyError

_PACKINGS: dict[str, tuple[bytes, Callable[[bytes], bytes]]] = {
    "gzip": (rb"\x1f\x8b", gzip.decompress),
    "bzip2": (rb"BZh\d1AY&SY", bz2.decompress),
    "xz": (rb"\xfd7zXZ\x00", lzma.decompress),
}
# UTF-32 comes first, because its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
    (codecs.BOM_UTF8, "UTF-8"),
)
_WESTERN = "ÀÁÂÃÄÅÆÇÈÉÊËÍÎÏÑÓÔÖØÚÜßàáâãäåæçèéêëíîïñóôõöøùúûüÿ"
_TYPOGRAPHY = "‘’“”–—…€£©®°·¡\xa0"


def unpack(name: str, data: bytes) -> tuple[bytes, str | None]:
    """The contents of a compressed file, and the name of its compression."""
    try:
        for packing, (magic, decompress) in _PACKINGS.items():
            if re.match(magic, data):
                return decompress(data), packing
        if data.startswith(b"PK\x03\x04"):
            return _unzip(name, data)
    except (OSError, EOFError, ValueError, RuntimeError, *_DAMAGE) as error:
        raise VerifyError(f"{name}: cannot be unpacked, and may be damaged: {error}") from None
    return data, None


_DAMAGE = (zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def _unzip(name: str, data: bytes) -> tuple[bytes, str | None]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        files = [f for f in archive.namelist() if not f.endswith("/") and "__MACOSX" not in f]
        if "[Content_Types].xml" in files:
            return data, None
        if len(files) != 1:
            raise VerifyError(
                f"{name}: an archive of {len(files)} files that is not an xlsx workbook. "
                "Unpack it, or save the table as xlsx or CSV."
            )
        return archive.read(files[0]), "zip"


def decode(name: str, data: bytes, encoding: str | None) -> tuple[bytes, str, tuple[str, ...]]:
    """The text as UTF-8 with plain line feeds, the encoding that it had, and any notes."""
    marked = next((known for mark, known in _MARKS if data.startswith(mark)), None)
    stated = marked or encoding or _wide(data)
    notes: tuple[str, ...] = ()
    try:
        text = data.decode(stated or "UTF-8").encode()
    except LookupError:
        raise VerifyError(f"unknown encoding '{encoding}'. Try utf-8 or cp1252.") from None
    except UnicodeDecodeError as error:
        if stated:
            line = len((data[: error.start].decode(stated, "replace") + ".").splitlines())
            raise VerifyError(f"{name}, line {line}: this is not valid {stated}.") from None
        text, note = _legacy(name, data, error.start)
        stated, notes = "Windows-1252", (note,)
    except UnicodeError as error:
        raise VerifyError(f"{name}: cannot be read as {stated}: {error}") from None
    text = text.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a")
    if b"\r" in text:
        text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\0" in text:
        line = text.count(b"\n", 0, text.index(b"\0")) + 1
        raise VerifyError(f"{name}, line {line}: a NUL byte. {_NOT_TEXT}")
    return text if text.endswith(b"\n") else text + b"\n", stated or "UTF-8", notes


_NOT_TEXT = "The file is damaged, or is not CSV, TSV, Parquet or xlsx."


def _wide(data: bytes) -> str | None:
    """UTF-16 or UTF-32 with no mark shows in where the zero bytes of ASCII characters fall."""
    head = data[:4096]
    zero = [head[k::4].count(0) > len(head) / 8 for k in range(4)]
    return {
        (False, True, True, True): "UTF-32-LE",
        (True, True, True, False): "UTF-32-BE",
        (False, True, False, True): "UTF-16-LE",
        (True, False, True, False): "UTF-16-BE",
    }.get((zero[0], zero[1], zero[2], zero[3]))


def _legacy(name: str, data: bytes, start: int) -> tuple[bytes, str]:
    """Read Windows-1252 where it gives Western words, and say so. Refuse anything else."""
    if b"\0" in data:
        raise VerifyError(f"{name}: this is not text. {_NOT_TEXT}")
    line = len(data[: start + 1].splitlines())
    left = re.split(rb"[\r\n,;\t]", data[max(start - 20, 0) : start])[-1]
    word = left + re.split(rb"[\r\n,;\t]", data[start : start + 20])[0]
    text = data.decode("cp1252", "replace")
    foreign = re.search(
        f"[^\\x00-\\x7f{_WESTERN}{_TYPOGRAPHY}]|[{_WESTERN}]{{3}}"
        f"|(?<![A-Za-z])[{_WESTERN}]{{2}}(?![A-Za-z])|[A-Za-z][“”—…€£©°·¡][a-z]",
        text,
    )
    # A file that is partly UTF-8 would spell one artist in two ways.
    if foreign or not data.decode("UTF-8", "ignore").isascii():
        readings = ", ".join(
            f"{quoted(word.decode(page, 'replace'))} in {page}"
            for page in ("cp1252", "cp1250", "cp1251", "mac-roman", "shift-jis")
        )
        raise VerifyError(
            f"{name}, line {line}: this is not UTF-8, and the file does not say which encoding it "
            f"has. It reads {readings}. Name the right one with --encoding, or save it as UTF-8."
        )
    return text.encode(), (
        f"The file is not UTF-8. It was read as Windows-1252, so line {line} has "
        f"{quoted(word.decode('cp1252'))}. If that is misspelt, give --encoding."
    )
