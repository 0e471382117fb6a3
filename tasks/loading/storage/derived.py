"""Keeps up to date what follows from input alone: inferred events, returns, the DI1 curve."""

import polars as pl
from duckdb import DuckDBPyConnection

from gregas import sql
from gregas.quant.adjusted_returns import adjusted_returns
from gregas.quant.futures import DI1, di1_rate
from gregas.quant.inferred_events import unreported
from gregas.quant.listed_futures import PTAX
from gregas.quant.markets import B3, MARKETS
from gregas.tasks.engine.renames import lineage
from gregas.tasks.loading.events import renames
from gregas.tasks.loading.events.event_signs import events_seen
from gregas.tasks.loading.screening.traded_closes import vendor_loads
from gregas.tasks.loading.storage.storing import merge_rows, record_changes, withdraw_rows
from gregas.tasks.warehouse.inputs import INPUTS
from gregas.tasks.warehouse.statements import execute, insert


def update_inferred(connection: DuckDBPyConnection, tickers: pl.Series) -> pl.DataFrame:
    """Store those events seen in these tickers' strikes that no file reports, and no others.

    Gives the key and date of the rows that changed.
    """
    named = tickers.unique().to_frame("ticker")
    seen = events_seen(connection, named)
    stored = {
        table: execute(
            connection, f"SELECT rowid, * FROM {table} SEMI JOIN named USING (ticker)", named=named
        )
        for table in ("dividends", "splits")
    }
    reported = (rows.filter(origin="reported") for rows in stored.values())
    changed = [pl.DataFrame(schema={"key": pl.String, "date": pl.Date})]
    for (name, rows), wanted in zip(stored.items(), unreported(seen, *reported), strict=True):
        same = ["ticker", "ex_date", str(INPUTS[name].event_value)]
        inferred = rows.filter(origin="inferred")
        gone, fresh = inferred.join(wanted, same, "anti"), wanted.join(inferred, same, "anti")
        if gone.height:
            delete = f"DELETE FROM {name} WHERE rowid IN (FROM gone)"
            execute(connection, delete, gone=gone.select("rowid"))
        insert(
            connection, name, fresh.select(*same, "load_id", origin=pl.lit("inferred")).sort(same)
        )
        cells = pl.concat(
            each.select(key="ticker", date="ex_date") for each in (gone, fresh)
        ).unique()
        record_changes(connection, INPUTS[name], cells.with_columns(market=pl.lit(B3.name)))
        changed.append(cells)
    return pl.concat(changed)


def update_returns(connection: DuckDBPyConnection, changed: pl.DataFrame) -> None:
    """Recompute returns around the rows of key and date whose close, dividend or split changed."""
    names = lineage(connection)
    changed = pl.concat([changed, renames.heirs_of(names, changed)])
    reach = changed.group_by(ticker="key").agg(
        first=pl.col("date").min(), last=pl.col("date").max()
    )
    fixings = execute(connection, "SELECT date FROM prices WHERE ticker = ?", [PTAX])
    closed = fixings.filter(~B3.is_session(fixings["date"]))
    closes = execute(connection, sql.query("closes_around"), reach=reach, closed=closed)
    closes = renames.with_last_old_closes(connection, names, closes)
    dividends, splits = (
        execute(connection, f"FROM {table} SEMI JOIN reach USING (ticker)", reach=reach)
        for table in ("dividends", "splits")
    )
    signs = execute(
        connection,
        "SELECT * EXCLUDE (load_id) FROM internal.event_signs SEMI JOIN reach USING (ticker) "
        "WHERE date BETWEEN ? AND ?",
        [closes["date"].min(), closes["date"].max()],
        reach=reach,
    )
    inferred = pl.concat(
        each.filter(origin="inferred").select("ticker", date="ex_date")
        for each in (dividends, splits)
    )
    vendors = closes.filter(pl.col("load_id").is_in(vendor_loads(connection)))
    doubted = vendors.join(inferred, on=inferred.columns, how="semi")
    signs = signs.join(
        doubted.select("ticker", "date", may_be_adjusted=True), on=inferred.columns, how="left"
    )
    for (market,), rows in closes.partition_by("market", as_dict=True).items():
        returns = adjusted_returns(rows, dividends, splits, MARKETS[market], signs)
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
