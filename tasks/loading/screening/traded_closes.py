"""Vendors adjust their closes for dividends and splits, so theirs never replace traded ones."""

import re
from dataclasses import replace

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.quant.markets import MARKETS
from gregas.tasks.sources.records import Parsed
from gregas.tasks.warehouse.statements import execute

_MAY_BE_ADJUSTED = "yahoo_prices|wide_prices|price_bars"
_INDICES = sorted(index for market in MARKETS.values() for index in market.indices)
# Beyond rounding, and a last trade after the closing auction.
_SAME_CLOSE = 0.005
_NAMED = 3


def defer_to_traded(connection: DuckDBPyConnection, parsed: Parsed) -> Parsed:
    """Skip a vendor's closes on the days that have a traded one.

    Where the two differ, the vendor's neighbouring days are skipped too: they would show the
    adjustment as a day's return.
    """
    if not re.search(_MAY_BE_ADJUSTED, parsed.kind):
        return parsed
    rows = parsed.frames["prices"]
    sound = rows.with_row_index().filter(pl.col("problem").is_null(), pl.col("close") > 0)
    # An index is never adjusted, so it gives way only to B3's own.
    shared = execute(
        connection,
        "SELECT DISTINCT ticker, date, prices.close AS traded, sound.close AS theirs "
        "FROM prices JOIN sound USING (ticker, date) JOIN loads USING (load_id) "
        "WHERE NOT regexp_matches(kind, ?) AND NOT (list_contains(?, ticker) AND kind = 'prices')",
        [_MAY_BE_ADJUSTED, _INDICES],
        sound=sound.select("ticker", "date", "close"),
    )
    shared = shared.with_columns(nearest="date").sort("date")
    near = sound.sort("date").join_asof(
        shared, on="date", by="ticker", strategy="nearest", check_sortedness=False
    )
    is_shared = pl.col("date") == pl.col("nearest")
    is_adjusted = ((pl.col("theirs") / pl.col("traded") - 1).abs() > _SAME_CLOSE) & ~pl.col(
        "ticker"
    ).is_in(_INDICES)
    left_out = {
        "the traded close prevails": near.filter(is_shared, pl.col("close") != pl.col("traded")),
        "adjusted, unlike the traded closes beside it": near.filter(~is_shared, is_adjusted),
    }
    dropped = pl.concat(left_out.values())
    if dropped.is_empty():
        return parsed
    first = near.filter(is_adjusted) if near.select(is_adjusted.any()).item() else dropped
    first = first.unique("ticker", keep="first", maintain_order=True).head(_NAMED)
    examples = ", ".join(
        f"{ticker} on {date} stays {traded:g}, not {theirs:g}"
        for ticker, date, traded, theirs in first["ticker", "nearest", "traded", "theirs"].rows()
    )
    warning = (
        f"{dropped.height:,} close(s) may be adjusted, and the traded ones are kept: {examples}"
    )
    kept = rows.filter(~pl.int_range(pl.len()).is_in(dropped["index"].to_list()))
    return replace(
        parsed,
        frames=parsed.frames | {"prices": kept},
        skipped=parsed.skipped
        | {why: each.height for why, each in left_out.items() if each.height},
        warnings=(*parsed.warnings, warning),
    )


def vendor_loads(connection: DuckDBPyConnection) -> list[int]:
    """The loads whose closes may be adjusted."""
    sql = "SELECT load_id FROM loads WHERE regexp_matches(kind, ?)"
    return execute(connection, sql, [_MAY_BE_ADJUSTED])["load_id"].to_list()


def claim_closes(
    connection: DuckDBPyConnection, closes: pl.DataFrame, kind: str, load_id: int
) -> pl.DataFrame:
    """Take over the closes that a vendor gave identically, so that it cannot adjust them later.

    Gives their key and date.
    """
    vendors = vendor_loads(connection)
    if not vendors or re.search(_MAY_BE_ADJUSTED, kind):
        return closes.select("date", key="ticker").clear()
    return execute(
        connection,
        "UPDATE prices SET load_id = ? FROM (SELECT ticker AS key, date AS day FROM given) "
        "WHERE ticker = key AND date = day AND list_contains(?, load_id) "
        "RETURNING date, ticker AS key",
        [load_id, vendors],
        given=closes.select("ticker", "date"),
    )
