"""Tells a CSV that was cut inside its last cell from one that only lacks a final line end."""

import re

import polars as pl

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.file_kinds import WORDS
from gregas.tasks.sources.records import Parsed
from gregas.tasks.sources.tables.sheet import Sheet

_ROWS_COMPARED = 200
# So many rows above show a habit: of always writing decimals, and of a fixed count of them.
_ROWS_WITH_DECIMALS = 10
_ROWS_WITH_FIXED_DECIMALS = 50


def check_open_end(sheet: Sheet, parsed: Parsed) -> list[str]:
    """Refuse the file if its last cell shows the cut; warn if there is no telling."""
    line, last = sheet.open_line, len(sheet.header.cells) - 1
    if sheet.cells.is_empty() or sheet.cells["line"][-1] != line or str(last) not in sheet.cells:
        return []
    cells = sheet.column(last).tail(_ROWS_COMPARED).fill_null("").str.strip_chars()
    names = tuple(f"{name} " for name, place in sheet.header.places.items() if place == last)
    if not names and sheet.header.source in ("tidy", "b3_bulletin", "anbima_bonds"):
        return []
    problems = (p for f in parsed.frames.values() for p in f.filter(line=line)["problem"] if p)
    signs = [p for p in problems if p.startswith(names) and _could_begin_a_value(cells[-1])]
    if _lacks_usual_decimals(cells):
        signs.append(f"{cells[-1]!r} lacks the decimals of the rows above")
    if signs:
        raise RefusedFileError(
            f"the file seems cut short: line {line} has no line end, and {signs[0]}."
            " If it is whole, end the line"
        )
    return [f"line {line} has no line end: check that its last cell, {cells[-1]!r}, is whole"]


def _could_begin_a_value(text: str) -> bool:
    is_word = any(word.startswith(text.lower()) for words in WORDS.values() for word in words)
    return is_word or bool(re.fullmatch(r"[-+\d/.,]*", text))


def _lacks_usual_decimals(cells: pl.Series) -> bool:
    if not re.fullmatch(r"[-+\d.,]*", cells[-1]):
        return False
    *above, last = cells.str.extract(r"[.,](\d+)$").str.len_chars().fill_null(0)
    if len(above) >= _ROWS_WITH_FIXED_DECIMALS and len(set(above)) == 1:
        return last < above[0]
    return len(above) >= _ROWS_WITH_DECIMALS and last == 0 and min(above) > 0
