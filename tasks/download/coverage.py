"""What the warehouse already holds of B3; the table of option quotes is never scanned."""

import datetime as dt
import os
from collections.abc import Collection
from typing import cast

import polars as pl

from gregas.quant.curves import SHORT_RATE_MAX_AGE, with_rates
from gregas.quant.listed_futures import PTAX
from gregas.quant.markets import B3, market_by_name
from gregas.tasks.warehouse.database import Warehouse
from gregas.tasks.warehouse.statements import execute


def sessions(first: dt.date, last: dt.date) -> list[dt.date]:
    return B3.sessions(first, last).tolist()


def shift(day: dt.date, count: int) -> dt.date:
    """The session `count` sessions on. From a closed day, 0 is the session before."""
    return cast(dt.date, B3.shift(day, count).item())


def stored_days(warehouse: Warehouse, table: str, key: str | None = None) -> set[dt.date]:
    """The days on which `table` has B3 rows of that ticker, underlying or curve, or of any."""
    if table == "curve_vertices":  # counted by market alone
        sql = "SELECT DISTINCT date FROM curve_vertices WHERE curve = ?"
        return {day for (day,) in warehouse.connection.execute(sql, [key]).fetchall()}
    rows = warehouse.connection.execute(
        "SELECT DISTINCT date FROM internal.input_days "
        "WHERE table_name = $table AND market = 'b3' AND ($key IS NULL OR key = $key)",
        {"table": table, "key": key},
    ).fetchall()
    return {day for (day,) in rows}


def without_rate(warehouse: Warehouse, days: Collection[dt.date]) -> set[dt.date]:
    """Those of `days` on which no stored curve would price an option."""
    if not days:
        return set()
    vertices = execute(
        warehouse.connection,
        "SELECT DISTINCT date, curve, 1 AS business_days, 0.0::DOUBLE AS rate FROM curve_vertices "
        "WHERE list_contains(?, curve) AND date BETWEEN ? AND ?",
        [list(B3.curves), shift(min(days), -SHORT_RATE_MAX_AGE), max(days)],
    )
    terms = pl.DataFrame({"date": list(days)}).join(vertices, on="date", how="anti")
    rated = with_rates(terms.with_columns(business_days=1), vertices, B3)
    return set(rated.filter(pl.col("rate").is_null())["date"])


def share_days(warehouse: Warehouse) -> set[dt.date]:
    """The days with a price of any B3 share."""
    rows = warehouse.connection.execute(
        "SELECT DISTINCT date FROM internal.input_days "
        "WHERE table_name = 'prices' AND market = 'b3' AND NOT list_contains(?, key)",
        [sorted({*B3.indices, PTAX})],
    ).fetchall()
    return {day for (day,) in rows}


def cotahist_days(warehouse: Warehouse) -> set[dt.date]:
    """The sessions that some loaded COTAHIST file spans, whether or not it has rows for them."""
    spans = warehouse.connection.execute(
        "SELECT DISTINCT first_date, last_date FROM loads "
        "WHERE kind = 'cotahist' AND outcome <> 'refused' AND first_date IS NOT NULL"
    ).fetchall()
    return {day for first, last in spans for day in sessions(first, last)}


def computed_downloads(warehouse: Warehouse, before: dt.date) -> list[dt.date]:
    """The sessions before that date which a run with no dates computes from downloaded quotes.

    It starts at the first date ever asked for, and an annual file brings more than was asked.
    """
    connection = warehouse.connection
    [(asked,)] = connection.execute("SELECT min(first) FROM internal.requests").fetchall()
    if not (start := warehouse.settings.run.start or asked):
        return []
    rows = connection.execute(
        "SELECT DISTINCT date FROM internal.input_days SEMI JOIN loads "
        "ON kind = 'cotahist' AND contains(file, ?) AND date BETWEEN first_date AND last_date "
        "WHERE table_name = 'option_quotes' AND market = 'b3' AND date >= ? AND date < ? "
        "ORDER BY date",
        [f"{os.sep}{warehouse.home.raw.name}{os.sep}", start, before],
    ).fetchall()
    return [day for (day,) in rows]


def own_bond_days(warehouse: Warehouse) -> set[dt.date]:
    """The days with bond prices from anywhere but Tesouro Direto's file."""
    rows = warehouse.connection.execute(
        "SELECT DISTINCT date FROM bond_prices "
        "WHERE load_id NOT IN (SELECT load_id FROM loads WHERE kind = 'tesouro_prices')"
    ).fetchall()
    return {day for (day,) in rows}


def markets_of(warehouse: Warehouse, names: Collection[str]) -> dict[str, str | None]:
    """Each ticker's market; None for a name that is not known as one, such as a portfolio's."""
    stored = dict(warehouse.connection.execute("SELECT ticker, market FROM instruments").fetchall())
    known = stored | warehouse.settings.markets.tickers
    spelt = {name: market_by_name(name) for name in names}
    return {name: known.get(name, market and market.name) for name, market in spelt.items()}


def stored_markets(warehouse: Warehouse) -> set[str]:
    rows = warehouse.connection.execute(
        "SELECT DISTINCT market FROM internal.input_days "
        "WHERE table_name IN ('option_quotes', 'prices', 'futures', 'curve_vertices')"
    ).fetchall()
    return {market for (market,) in rows}


def shares_in_use(warehouse: Warehouse, first: dt.date, last: dt.date) -> list[str]:
    """B3 shares that have options in the span, or that a portfolio holds."""
    rows = warehouse.connection.execute(
        "SELECT DISTINCT key FROM internal.input_days WHERE market = 'b3' AND ("
        "table_name = 'option_quotes' AND date BETWEEN ? AND ? "
        "OR table_name = 'prices' AND key IN (SELECT ticker FROM positions)) ORDER BY key",
        [first, last],
    ).fetchall()
    return [ticker for (ticker,) in rows if ticker not in (*B3.indices, PTAX)]
