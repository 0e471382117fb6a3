"""A check: one of the library's expectations, with a name and the reason given to failing rows."""

from dataclasses import dataclass
from typing import Any, Literal

import polars as pl

Severity = Literal["quarantine", "warning"]

LARGEST = 1e15  # also shuts out infinity


@dataclass(frozen=True)
class Check:
    """`value` and `others` are the columns that the expectation reads.

    A column derived from the table's goes by its alias, else by the check's name. Only the
    not-null expectation fails a null.
    """

    name: str
    reason: str
    value: pl.Expr
    expectation: str
    arguments: dict[str, Any]
    others: tuple[pl.Expr, ...] = ()
    severity: Severity = "quarantine"
    is_own: bool = False  # a user's: it sees every column, and `arguments` name those it reads
    where: pl.Expr | None = None  # a user's choice of the rows to check

    @property
    def columns(self) -> dict[str, pl.Expr]:
        return {self._name_of(each): each for each in (self.value, *self.others)}

    @property
    def keywords(self) -> dict[str, Any]:
        """All the arguments of the expectation."""
        if self.is_own:
            return self.arguments
        names = list(self.columns)
        if not self.others:
            return {"column": names[0], **self.arguments}
        if "ColumnPair" in self.expectation:
            return {"column_A": names[0], "column_B": names[1], **self.arguments}
        return {"column_list": names, **self.arguments}

    def _name_of(self, value: pl.Expr) -> str:
        is_named = value.meta.is_column() or not value.meta.undo_aliases().meta.eq(value)
        return value.meta.output_name() if is_named else self.name


def between(name: str, reason: str, value: pl.Expr, low: Any, high: Any) -> Check:
    bounds = {"min_value": low, "max_value": high}
    return Check(name, reason, value, "ExpectColumnValuesToBeBetween", bounds)


def not_null(name: str, reason: str, value: pl.Expr) -> Check:
    return Check(name, reason, value, "ExpectColumnValuesToNotBeNull", {})


def at_least(name: str, reason: str, value: pl.Expr, floor: pl.Expr) -> Check:
    arguments = {"or_equal": True, "ignore_row_if": "either_value_is_missing"}
    expectation = "ExpectColumnPairValuesAToBeGreaterThanB"
    return Check(name, reason, value, expectation, arguments, (floor,))


def equal(name: str, reason: str, value: pl.Expr, other: pl.Expr) -> Check:
    arguments = {"ignore_row_if": "either_value_is_missing"}
    return Check(name, reason, value, "ExpectColumnPairValuesToBeEqual", arguments, (other,))
