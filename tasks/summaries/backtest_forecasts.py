"""Reading the wide tables of option VaR, in the form that a backtest's tally takes."""

import datetime as dt
from collections.abc import Iterator

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from gregas.quant.backtest.tally import Forecasts, Layout
from gregas.quant.markets import Market
from gregas.quant.support.arrays import Integers
from gregas.quant.var.methods import Variant, variants
from gregas.tasks.warehouse.var_view import FAMILY_TABLES, WIDE_TABLES

ROWS_AT_ONCE = 200_000
OF_KEYS = "underlying IN (SELECT unnest($keys::VARCHAR[]))"


def as_variants(columns: list[str]) -> tuple[Variant, ...]:
    """The inverse of `Variant.column`."""
    return tuple(Variant(*name.split("__")) for name in columns)


def forecast_days(connection: DuckDBPyConnection, keys: list[str], first: dt.date) -> pl.DataFrame:
    """underlying, date and rows, for each day with a forecast from `first` on."""
    counts = " UNION ALL ".join(
        f"SELECT underlying, date, count(*) AS rows FROM {table} "
        f"WHERE date >= $first AND {OF_KEYS} GROUP BY ALL"
        for table in WIDE_TABLES
    )
    return connection.sql(
        f"SELECT underlying, date, max(rows) AS rows FROM ({counts}) GROUP BY ALL",
        params={"keys": keys, "first": first},
    ).pl()


def read_forecasts(
    connection: DuckDBPyConnection, days: pl.DataFrame, market: Market, layout: Layout
) -> Iterator[tuple[str, Forecasts, dt.date]]:
    """The forecasts of `forecast_days`, in pieces of bounded size and in date order.

    A piece is an underlying, its rows and the date on which they start. The session before that
    date comes along, for the transitions.
    """
    keys = days["underlying"].unique().sort().to_list()
    spans = (
        days.group_by("date")
        .agg(pl.sum("rows"))
        .sort("date")
        .group_by(pl.col("rows").cum_sum() // ROWS_AT_ONCE, maintain_order=True)
        .agg(first=pl.min("date"), last=pl.max("date"))
    )
    for _, first, last in spans.iter_rows():
        parameters = {
            "keys": keys,
            "first": market.shift(first, -1).item(),
            "last": last,
            "confidences": list(layout.confidences),
            **{axis: list(labels) for axis, labels in layout.axes.items()},
        }
        rows = connection.sql(_query(layout), params=parameters).pl()
        order = rows.select(_position().arg_sort()).to_series()
        forecasts = _as_forecasts(rows, order.to_numpy(), market, layout)
        edges = np.searchsorted(rows["key"].gather(order).to_numpy(), np.arange(len(keys) + 1))
        for key, start, stop in zip(keys, edges, edges[1:], strict=False):
            yield key, forecasts.rows(start, stop), first


def _query(layout: Layout) -> str:
    """The tables side by side. A stage may have run alone, so either may lack a row."""
    cell = "0"
    for axis, labels in layout.axes.items():
        cell = f"({cell}) * {len(labels)} + list_position(${axis}, {axis}) - 1"
    parts = [
        f"""(
        SELECT list_position($keys, underlying) - 1 AS key, date - DATE '1970-01-01' AS day,
            (hash(ticker, expiry) >> 1)::BIGINT AS contract,
            list_position($confidences::DOUBLE[], confidence) - 1 AS level,
            {{'cell': {cell}, 'scale': price, 'pnl': pnl, 'is_pending': pnl_status = 'pending'}}
                AS outcome,
            {", ".join(variant.column for variant in variants(family))}
        FROM {table}
        WHERE date BETWEEN $first AND $last AND level IS NOT NULL AND {OF_KEYS}
        )"""
        for family, table in FAMILY_TABLES.items()
    ]
    return f"""
        SELECT * EXCLUDE (outcome), unnest(coalesce(published.outcome, model.outcome))
        FROM {parts[0]} published FULL JOIN {parts[1]} model USING (key, day, contract, level)"""


def _position() -> pl.Expr:
    """key, day, contract and level as one number, which sorts five times faster than the four."""
    key, day, contract, level = (
        pl.col(name).cast(pl.Int128) for name in ("key", "day", "contract", "level")
    )
    return ((key * 2**24 + day) * 2**63 + contract) * 2**16 + level


def _as_forecasts(rows: pl.DataFrame, order: Integers, market: Market, layout: Layout) -> Forecasts:
    if rows["cell"].has_nulls():
        raise ValueError(f"a forecast has a type or bucket outside {layout.axes}")
    rows = rows.with_columns(pl.col("day", "contract", "level", "cell").cast(pl.Int64))
    stored = [name for name in Forecasts._fields if name in rows.columns]
    columns = {name: rows[name].to_numpy()[order] for name in stored}
    previous_days = market.shift(np.arange(columns["day"].max(initial=0) + 1), -1)
    return Forecasts(
        **columns,
        previous_day=previous_days.astype(np.int64)[columns["day"]],
        var=rows.select(each.column for each in layout.variants).to_numpy(order="c")[order],
    )
