"""Keeps up to date what follows from input alone: adjusted returns and the DI1 curve."""

import polars as pl
from duckdb import DuckDBPyConnection

from gregas import sql
from gregas.quant.adjusted_returns import adjusted_returns
from gregas.quant.futures import DI1, di1_rate
from gregas.quant.markets import B3, MARKETS
from gregas.tasks.warehouse.inputs import INPUTS
from gregas.tasks.warehouse.statements import execute
from gregas.tasks.warehouse.storing import merge_rows, withdraw_rows


def update_returns(connection: DuckDBPyConnection, changed: pl.DataFrame) -> None:
    """Recompute returns around the rows of key and date whose close, dividend or split changed."""
    reach = changed.group_by(ticker="key").agg(
        first=pl.col("date").min(), last=pl.col("date").max()
    )
    closes = execute(connection, sql.query("closes_around"), reach=reach)
    dividends, splits = (
        execute(connection, f"FROM {table} SEMI JOIN reach USING (ticker)", reach=reach)
        for table in ("dividends", "splits")
    )
    for (market,), rows in closes.partition_by("market", as_dict=True).items():
        returns = adjusted_returns(rows, dividends, splits, MARKETS[market])
        returns = returns.filter(~pl.col("is_anchor")).drop("is_anchor")
        if returns.height:
            merge_rows(connection, INPUTS["prices"], returns)


def update_di1_curve(connection: DuckDBPyConnection, changed: pl.DataFrame) -> None:
    """Rebuild the DI1 vertices of the dates whose settlements changed."""
    dates = changed.filter(key=DI1).select("date")
    if dates.is_empty():
        return
    contracts = execute(
        connection, "FROM futures WHERE underlying = ? AND date IN (FROM dates)", [DI1], dates=dates
    )
    days = B3.business_days(contracts["date"], contracts["expiry"])
    vertices = contracts.select(
        "date",
        "load_id",
        curve=pl.lit(DI1),
        market=pl.lit(B3.name),
        business_days=pl.Series(days),
        # A cent of the price is a quarter of a basis point on the last day: prefer B3's own rate.
        rate=pl.coalesce("settlement_rate", pl.Series(di1_rate(contracts["settlement"], days))),
    ).filter(pl.col("business_days") > 0)
    orphans = execute(
        connection,
        "SELECT rowid, market AS key, date FROM curve_vertices WHERE curve = ? "
        "AND date IN (FROM emptied) "
        "AND load_id IN (SELECT load_id FROM validations WHERE table_name = 'futures')",
        [DI1],
        emptied=dates.join(vertices, on="date", how="anti"),
    )
    if orphans.height:
        withdraw_rows(connection, INPUTS["curve_vertices"], orphans)
    if vertices.height:
        every_load = execute(connection, "SELECT load_id FROM loads")["load_id"].to_list()
        merge_rows(connection, INPUTS["curve_vertices"], vertices, same_days=every_load)
