"""Closes up a worksheet whose few cells lie far apart: the library holds their whole rectangle."""

import io
import re
import zipfile
from collections.abc import Collection

import polars as pl

from gregas.tasks.sources.tables.sheet import EXACT

FILLED_CELL = re.compile(rb"""(<(?:\w+:)?c\s[^>]*?\br=["'])([A-Za-z]+)(\d{1,18})([^>]*(?<!/)>)""")
_EMPTY = re.compile(rb"<(?:\w+:)?(?:c|dimension)\s[^>]*/>")
_LINE = f"{EXACT}line "


def column_number(letters: bytes) -> int:
    return sum((c - 64) * 26**power for power, c in enumerate(reversed(letters.upper()[:9])))


def closed_up(data: bytes, names: Collection[str]) -> bytes:
    """With no empty row or column in these parts, and their lines in a first column."""
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(packed, "w") as new:
        for name in dict.fromkeys(old.namelist()):
            new.writestr(name, _close_up(old.read(name)) if name in names else old.read(name))
    return packed.getvalue()


def sheet_lines(text: pl.DataFrame) -> tuple[pl.Series, int]:
    """Each row's line in the user's sheet, and how many first columns are not the user's."""
    first = text.to_series(0)
    if first.str.starts_with(_LINE).fill_null(False).all():
        return first.str.strip_prefix(_LINE).cast(pl.Int64), 1
    return pl.int_range(1, text.height + 1, eager=True), 0


def _close_up(xml: bytes) -> bytes:
    cells = FILLED_CELL.findall(xml)
    used = sorted({letters for _, letters, _, _ in cells}, key=column_number)
    columns = {letters: _letters(place) for place, letters in enumerate(used, 2)}
    rows: dict[bytes, int] = {}

    def moved(cell: re.Match[bytes]) -> bytes:
        start, letters, line, end = cell.groups()
        mark = b""
        if line not in rows:
            rows[line] = len(rows) + 1
            text = _LINE.encode() + line
            mark = b'<c r="A%d" t="inlineStr"><is><t>%s</t></is></c>' % (rows[line], text)
        return b"%s%s%s%d%s" % (mark, start, columns[letters], rows[line], end)

    return FILLED_CELL.sub(moved, _EMPTY.sub(b"", xml))


def _letters(number: int) -> bytes:
    earlier, last = divmod(number - 1, 26)
    return (_letters(earlier) if earlier else b"") + bytes([65 + last])
