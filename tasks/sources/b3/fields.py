"""Strict reading of single values, for the small formats that are read row by row."""

import datetime as dt
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import PurePath
from typing import Any, TypeVar

import polars as pl

from gregas.tasks.sources.records import ORIGIN, SCHEMAS, Parsed

FIRST_DAY_OF_REAL = dt.date(1994, 7, 1)
OLD_CURRENCY_REASON = "before the real (July 1994)"

_NUMBERS = {
    "comma": re.compile(r"[+-]?(\d+|[1-9]\d{0,2}(\.\d{3})+)(,\d+)?", re.ASCII),
    "point": re.compile(r"[+-]?(\d+|[1-9]\d{0,2}(,\d{3})+)(\.\d+)?", re.ASCII),
}
_DATES = {
    "dd/mm/yyyy": re.compile(r"(?P<d>\d\d?)/(?P<m>\d\d?)/(?P<y>\d{4})"),
    "yyyy-mm-dd": re.compile(r"(?P<y>\d{4})-(?P<m>\d\d)-(?P<d>\d\d)"),
    "yyyymmdd": re.compile(r"(?P<y>\d{4})(?P<m>\d\d)(?P<d>\d\d)"),
}
_YEARS = range(1960, 2099)

Value = TypeVar("Value")


def parse_number(value: object, decimal: str = "point") -> float:
    """A JSON number, or text with that decimal mark and the other one between thousands."""
    text = str(value).strip()
    if isinstance(value, str) and _NUMBERS[decimal].fullmatch(text):
        thousands, mark = ".," if decimal == "comma" else ",."
        text = text.replace(thousands, "").replace(mark, ".")
    elif type(value) not in (int, float):
        raise ValueError(value)
    if not math.isfinite(float(text)):
        raise ValueError(value)
    return float(text)


def whole_number(value: object) -> int | None:
    """12, 12.0 or "12", as JSON that has been saved again may have it; otherwise None."""
    match = re.fullmatch(r"([0-9]{1,15})(\.0+)?", str(value))
    return int(match[1]) if match else None


def decimal_marks(values: Iterable[object]) -> Counter[str]:
    """How many of the values can be read with one decimal mark only, by that mark."""
    texts = (value.strip() for value in values if isinstance(value, str))
    fits = ([mark for mark, form in _NUMBERS.items() if form.fullmatch(text)] for text in texts)
    return Counter(marks[0] for marks in fits if len(marks) == 1)


def parse_date(value: object, form: str = "dd/mm/yyyy") -> dt.date:
    match = _DATES[form].fullmatch(str(value).strip())
    if not match or int(match["y"]) not in _YEARS:
        raise ValueError(value)
    return dt.date(int(match["y"]), int(match["m"]), int(match["d"]))


def name_words(name: str) -> list[str]:
    """The runs of letters and digits in a file's name, without its extension."""
    return re.findall(r"[A-Za-z0-9]+", PurePath(name).stem)


class Row:
    """Collects what is wrong with one record while its fields are read."""

    def __init__(self, line: int) -> None:
        self.line = line
        self.problems: list[str] = []

    def read(
        self, name: str, value: object, parse: Callable[..., Value], *how: str
    ) -> Value | None:
        with suppress(ValueError):
            return parse(value, *how)
        self.problems.append(f"no {name}" if value is None else f"unreadable {name}: {value!r:.80}")
        return None


class Account:
    """The rows of one file: each is either kept for a table or skipped for a reason."""

    def __init__(self, kind: str, *tables: str) -> None:
        self.kind = kind
        self.rows: dict[str, list[dict[str, Any]]] = {table: [] for table in tables}
        self.skipped: Counter[str] = Counter()
        self.warnings: list[str] = []

    def keep(self, table: str, row: Row, **values: object) -> None:
        problem = "; ".join(row.problems) or None
        self.rows[table].append({**values, "line": row.line, "problem": problem})

    def skip(self, reason: str) -> None:
        self.skipped[reason] += 1

    def close(self, rows_read: int, is_complete: bool = False) -> Parsed:
        return Parsed(
            kind=self.kind,
            frames={
                table: pl.DataFrame(rows, schema={**SCHEMAS[table], **ORIGIN})
                for table, rows in self.rows.items()
            },
            rows_read=rows_read,
            skipped=dict(self.skipped),
            market="b3",
            is_complete=is_complete,
            warnings=tuple(dict.fromkeys(self.warnings)),
        )
