"""Decides a file's date order and decimal mark from its own cells, or asks."""

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from gregas.tasks.errors import RefusedFileError

# Numbers in the other convention are typing slips, for quarantine, up to this share.
STRAY_NUMBERS = 0.1


@dataclass(frozen=True)
class Question:
    choices: tuple[str, str]
    flag: str
    setting: str
    stray_share: float


# A few dates in the other order betray a second source, whose other dates would be misread.
DATE_ORDER = Question(("dmy", "mdy"), "--date-order", "date_order", 0.0)
DECIMAL = Question(("point", "comma"), "--decimal", "decimal", STRAY_NUMBERS)


@dataclass(frozen=True)
class Witness:
    """The first of the cells that show something, and how many there are."""

    line: int
    column: str
    text: str
    count: int

    def __str__(self) -> str:
        return f"line {self.line} has {self.column} {self.text!r}"


@dataclass(frozen=True)
class Evidence:
    """A file's text columns of one type, with the readings of their distinct values."""

    lines: pl.Series
    cells: Mapping[str, pl.Series]
    readings: Mapping[str, pl.DataFrame]

    def exists(self, condition: pl.Expr) -> bool:
        return any(frame.select(condition.any()).item() for frame in self.readings.values())

    def witness(self, condition: pl.Expr) -> Witness:
        found = []
        for name, frame in self.readings.items():
            rows = self.cells[name].is_in(frame.filter(condition)["raw"].implode()).arg_true()
            if rows.len():
                found.append((self.lines[rows[0]], name, self.cells[name][rows[0]], rows.len()))
        line, name, text, _ = min(found)
        return Witness(line, name, text.strip(), sum(count for *_, count in found))


def decide(question: Question, evidence: Evidence, stated: str | None, default: str | None) -> str:
    """The convention to read by.

    `stated` is the user's word on this file; `default` serves only where the cells leave doubt.
    """
    one, other = question.choices
    if stated not in (None, one, other):
        raise RefusedFileError(f"{question.flag} takes {one} or {other}, not {stated!r}")
    only = {
        one: pl.col(one).is_not_null() & pl.col(other).is_null(),
        other: pl.col(other).is_not_null() & pl.col(one).is_null(),
    }
    shown = [choice for choice in question.choices if evidence.exists(only[choice])]
    remedy = f"{question.flag} {one} or {question.flag} {other}"
    if stated:
        if shown and stated not in shown:
            raise RefusedFileError(
                f"{evidence.witness(only[shown[0]])}, which contradicts {question.flag} {stated}"
            )
        return stated
    if len(shown) == 2:
        first, second = evidence.witness(only[one]), evidence.witness(only[other])
        if min(first.count, second.count) > question.stray_share * (first.count + second.count):
            raise RefusedFileError(
                f"mixes two conventions: {first} ({one}) but {second} ({other}). Correct the"
                f" file, or choose with {remedy} and the rows that disagree go to quarantine"
            )
        return one if first.count > second.count else other
    if shown:
        return shown[0]
    differs = pl.col(one) != pl.col(other)
    if default or not evidence.exists(differs):
        return default or one
    doubt = evidence.witness(differs)
    row = evidence.readings[doubt.column].filter(pl.col("raw").str.strip_chars() == doubt.text)
    meanings = " or ".join(str(row[choice][0]).removesuffix(".0") for choice in question.choices)
    raise RefusedFileError(
        f"{doubt}, which may be {meanings}, and nothing else in the file tells which. Say so with"
        f" {remedy} (for every file: [files] {question.setting} in gregas.toml)"
    )
