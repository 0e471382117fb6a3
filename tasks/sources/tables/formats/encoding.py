"""Turns text in any usual encoding into UTF-8 with plain line ends."""

import codecs
import re

from gregas.tasks.errors import RefusedFileError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Signs of another code page: rare symbols, runs of accents, or punctuation inside a word.
_FOREIGN = re.compile(
    "[^\x00-\x7fÀ-ÏÑ-ÖÙ-Üà-ïñ-öù-üºª°§€£–—‘’“”\xa0]|[\xc0-\xff]{4}|Ã[ª§£º]|[a-z][—’£][a-z]{2}"
)


def to_utf8(data: bytes, flag: str | None, default: str | None) -> tuple[bytes, tuple[str, ...]]:
    """The text as UTF-8, and a warning if its encoding had to be assumed."""
    warnings: tuple[str, ...] = ()
    encoding = _marked_encoding(data)
    if not data.isascii() or encoding:
        # Accented text in a code page is all but never valid UTF-8, so a folder may mix the two.
        encoding = encoding or ("utf-8" if _is_utf8(data) else flag or default)
        if encoding is None:
            _check_windows_1252(data)
            encoding = "cp1252"
            warnings = ("not UTF-8, so read as Windows-1252; --encoding names another",)
        if encoding != "utf-8":
            data = _decode(data, encoding)
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if (place := data.find(b"\0")) >= 0:
        line = data.count(b"\n", 0, place) + 1
        raise RefusedFileError(f"not a recognised file, or damaged: binary data on line {line}")
    return data.removesuffix(b"\x1a"), warnings


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:400]
    for zeros, letters, encoding in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        if start[zeros::2].count(0) > 0.4 * len(start) and 0 not in start[letters::2]:
            return encoding
    return None


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _decode(data: bytes, encoding: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except LookupError:
        raise RefusedFileError(f"unknown encoding {encoding!r}; try cp1252 or cp850") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise RefusedFileError(
            f"line {line} is not valid {encoding}: the file is cut, damaged or in another encoding"
        ) from error


def _check_windows_1252(data: bytes) -> None:
    if b"\0" in data:
        raise RefusedFileError("not a recognised file, or damaged: it holds binary data")
    text = data.decode("cp1252", errors="replace")
    if foreign := _FOREIGN.search(text):
        line = text.count("\n", 0, foreign.start()) + 1
        sample = text[max(0, foreign.start() - 2) : foreign.end() + 2]  # more may be a name
        raise RefusedFileError(
            f"line {line} is not UTF-8, and reads oddly as Windows-1252: {sample!r}. Name its"
            " encoding with --encoding (cp1252, cp850, mac-roman, ...) or [files] encoding"
        )
