"""Sorts a file's rows into those to store, to quarantine and to skip."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from gregas.expectations.checks import Check
from gregas.expectations.runner import CheckResult, check_readable, validate
from gregas.quant.listed_futures import listed_future
from gregas.tasks.sources.holdings.summary import added_up
from gregas.tasks.sources.privacy import is_prose, without_tax_numbers
from gregas.tasks.sources.records import SCHEMAS
from gregas.tasks.warehouse.inputs import INPUTS

# Several rows for one key are instalments or successive events, not duplicates.
_COMBINED = {
    "dividends": pl.col("amount").sum(),
    "splits": pl.col("factor").product(),
}
_ADDITIVE = ("dividends", "positions")


@dataclass(frozen=True)
class Screened:
    table: str
    good: pl.DataFrame  # one row per key, with its market and, if combined, its number of `parts`
    accepted: int  # the file's rows behind `good`
    repeats: int
    bad: pl.DataFrame  # line, date, ticker, reason, record
    checks: list[CheckResult]
    twins: int = 0  # rows identical to an earlier one, and added to it
    overruled: int = 0  # rows left out in favour of a stored value


def complete_futures(rows: pl.DataFrame) -> pl.DataFrame:
    """Fill in the underlying and expiry that a B3 ticker implies."""
    described = [(each, listed_future(each)) for each in rows["ticker"].drop_nulls().unique()]
    implied = pl.DataFrame(
        [(ticker, *found) for ticker, found in described if found],
        schema={"ticker": pl.String, "implied_underlying": pl.String, "implied_expiry": pl.Date},
        orient="row",
    )
    return (
        rows.join(implied, on="ticker", how="left", maintain_order="left")
        .with_columns(
            underlying=pl.coalesce("implied_underlying", "underlying"),
            expiry=pl.coalesce("expiry", "implied_expiry"),
        )
        .select(rows.columns)
    )


def screen(table: str, rows: pl.DataFrame, own: Sequence[Check] = ()) -> Screened:
    """`rows` has the table's columns with line, problem and market. `own` are a user's checks."""
    columns, grain = SCHEMAS[table].names(), INPUTS[table].grain
    unreadable = rows.filter(pl.col("problem").is_not_null())
    readable = rows.filter(pl.col("problem").is_null()) if unreadable.height else rows
    distinct = readable if table in _ADDITIVE else _without_repeats(readable, columns, grain)
    checks = validate(table, distinct, own) if distinct.height else []
    reasons = (
        pl.DataFrame(
            [(each.failed_rows, each.reason) for each in checks if each.severity == "quarantine"],
            schema={"row": pl.List(pl.UInt32), "problem": pl.String},
            orient="row",
        )
        .explode("row")
        .drop_nulls()
        .group_by("row")
        .agg(pl.col("problem").str.join("; "))
    )
    failed = distinct[reasons["row"]].with_columns(reasons["problem"])
    passed = distinct
    if failed.height:
        passed = distinct.filter(~pl.int_range(pl.len()).is_in(reasons["row"].to_list()))
    good = passed.select(*columns, "market")
    twins = good.height - good.n_unique() if table in _ADDITIVE and good.height else 0
    if table == "positions":
        good = added_up(good).with_columns(market=pl.lit(rows["market"].first(), pl.String))
    elif table in _COMBINED:
        good = good.sort(columns).group_by(*grain, "market").agg(_COMBINED[table], parts=pl.len())
    bad = _impersonal(pl.concat([unreadable, failed])).select(
        "line",
        date=INPUTS[table].date_column,
        ticker=next(name for name in ("ticker", "curve", "old_ticker") if name in columns),
        reason="problem",
        record=pl.struct(columns).struct.json_encode(),
    )
    repeats = readable.height - distinct.height
    if unreadable.height:
        checks = [*checks, check_readable(table, _impersonal(rows.select("problem")))]
    return Screened(table, good, passed.height, repeats, bad.sort("line"), checks, twins)


def _impersonal(bad: pl.DataFrame) -> pl.DataFrame:
    """A footer with its author's name or tax number may have fallen under a column of codes."""
    for name in bad.select(pl.col(pl.String)).columns if bad.height else ():
        safe = {
            text: "(text)" if name != "problem" and is_prose(text) else without_tax_numbers(text)
            for text in bad[name].drop_nulls().unique()
        }
        bad = bad.with_columns(pl.col(name).replace(safe))
    return bad


def _without_repeats(
    rows: pl.DataFrame, columns: list[str], grain: tuple[str, ...]
) -> pl.DataFrame:
    if rows.select(pl.struct(grain).hash().n_unique()).item() == rows.height:
        return rows  # the usual case, at a fraction of the cost
    return rows.unique(columns, keep="first", maintain_order=True)
