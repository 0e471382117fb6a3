"""Dividends and splits come from several sources: whose word counts, and what may count twice."""

import dataclasses
from collections.abc import Sequence

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.quant.markets import MARKETS
from gregas.tasks.loading.screening.row_triage import Screened
from gregas.tasks.warehouse.inputs import INPUTS
from gregas.tasks.warehouse.statements import execute

# Any other kind is a file of the user's.
COMPANY_KINDS = ("corporate_events", "cash_dividends")
_KEY = ["ticker", "ex_date"]
_NEAR_SESSIONS = 5
_NEAR_VALUE = 0.02  # relative: sources round differently
_NAMED = 3


def defer_to_stored(
    connection: DuckDBPyConnection, new: Screened, kind: str, versions: Sequence[int]
) -> tuple[Screened, list[str]]:
    """Keep the stored values that one of B3's company files may not change, with a warning.

    Those are the user's, and any of which corporate events may list only a part: some of a
    dividend's instalments, or one of a day's share events once a later one has displaced the other.
    `versions` are the earlier loads of this very file.
    """
    value = INPUTS[new.table].event_value
    if value is None or kind not in COMPANY_KINDS:
        return new, []
    stored = execute(
        connection,
        f"SELECT ticker, ex_date, {value} AS stored, kind, load_id "
        f"FROM {new.table} JOIN loads USING (load_id) "
        "WHERE origin = 'reported' AND ticker IN (FROM named)",
        named=new.good.select("ticker").unique(),
    )
    if new.table == "dividends":  # the file may lower what it gave itself
        stored = stored.filter(~pl.col("load_id").is_in(versions))
    is_displaced = pl.col("ex_date") < pl.col("ex_date").max().over("ticker")
    may_be_part = is_displaced if new.table == "splits" else pl.col(value) < pl.col("stored")
    is_partial = may_be_part & pl.col("stored").is_not_null() & (kind == "corporate_events")
    is_users = ~pl.col("kind").is_in(COMPANY_KINDS)
    is_kept = (is_users | is_partial).fill_null(False)
    rows = new.good.join(stored, on=_KEY, how="left")
    overruled = rows.filter(is_kept, (pl.col(value) / pl.col("stored") - 1).abs() > 1e-9)
    good = rows.with_columns(pl.when(is_kept).then("stored").otherwise(value).alias(value))
    count = int(overruled["parts"].sum())
    new = dataclasses.replace(
        new, good=good.select(new.good.columns), accepted=new.accepted - count, overruled=count
    )
    told = pl.format("{} on {} stays {}, not {}", *_KEY, "stored", value)
    reasons = {
        f"your own file's {new.table} prevail": overruled.filter(is_users),
        f"it lists only part of a stored {new.table[:-1]}": overruled.filter(~is_users),
    }
    return new, [f"{why}: {_some(each, told)}" for why, each in reasons.items() if each.height]


def make_way(connection: DuckDBPyConnection, new: Screened) -> None:
    """Drop the inferred rows whose place these reported ones are about to take."""
    execute(
        connection,
        f"DELETE FROM {new.table} AS stored USING given WHERE origin = 'inferred' "
        "AND stored.ticker = given.ticker AND stored.ex_date = given.ex_date",
        given=new.good.select(_KEY),
    )


def claim(connection: DuckDBPyConnection, new: Screened, kind: str, load_id: int) -> None:
    """Take over the rows that a lesser source gave identically, so that it cannot undo them."""
    lesser = COMPANY_KINDS[: COMPANY_KINDS.index(kind)] if kind in COMPANY_KINDS else COMPANY_KINDS
    if lesser:
        execute(
            connection,
            f"UPDATE {new.table} AS stored SET load_id = ? FROM given "
            "WHERE stored.ticker = given.ticker AND stored.ex_date = given.ex_date "
            "AND load_id IN (SELECT load_id FROM loads WHERE list_contains(?, kind))",
            [load_id, list(lesser)],
            given=new.good.select(_KEY),
        )


def near_duplicates(connection: DuckDBPyConnection, new: Screened) -> list[str]:
    """Warn of stored events, absent from this file, that look like its own on another date."""
    value = INPUTS[new.table].event_value
    windows = [
        rows.with_columns(
            first=pl.Series(MARKETS[market].shift(rows["ex_date"], -_NEAR_SESSIONS)),
            last=pl.Series(MARKETS[market].shift(rows["ex_date"], _NEAR_SESSIONS)),
        )
        for (market,), rows in new.good.partition_by("market", as_dict=True).items()
    ]
    pairs = execute(
        connection,
        "SELECT ticker, given.ex_date, other.ex_date AS other_date FROM given "
        f"JOIN (FROM {new.table} ANTI JOIN given USING (ticker, ex_date)) AS other USING (ticker) "
        "WHERE other.origin = 'reported' AND other.ex_date BETWEEN given.first AND given.last "
        f"AND abs(other.{value} / given.{value} - 1) <= ?",
        [_NEAR_VALUE],
        given=pl.concat(windows),
    )
    if pairs.is_empty():
        return []
    told = _some(pairs, pl.format("{} on {} and {}", *_KEY, "other_date"))
    return [f"{new.table} much like those of another load, days apart, and both count: {told}"]


def _some(rows: pl.DataFrame, told: pl.Expr) -> str:
    more = f", and {rows.height - _NAMED:,} more" if rows.height > _NAMED else ""
    return ", ".join(rows.sort(_KEY).head(_NAMED).select(told).to_series()) + more
