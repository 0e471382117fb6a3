"""Reading the wide tables of option VaR, in the form that a backtest's tally takes."""

import datetime as dt
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import polars as pl
import pyarrow as pa
from duckdb import DuckDBPyConnection

from gregas.quant.backtest.regimes import REGIMES
from gregas.quant.backtest.subsets import Circumstances
from gregas.quant.backtest.tally import Forecasts, Layout
from gregas.quant.markets import Market
from gregas.quant.support.arrays import Floats
from gregas.quant.var.methods import Family, Variant, variants
from gregas.tasks.warehouse.var_view import FAMILY_TABLES, WIDE_TABLES

ROWS_AT_ONCE = 200_000
OF_KEYS = "underlying IN (SELECT unnest($keys::VARCHAR[]))"
_KEY_AND_DAY = "list_position($keys, underlying) - 1 AS key, date - DATE '1970-01-01' AS day"
_CONTRACT = "(hash(ticker, expiry) >> 1)::BIGINT AS contract"
_IN_SPAN = f"date BETWEEN $first AND $last AND {OF_KEYS}"
_PLACE = ("key", "day", "contract", "level")
_SHARED = [*_PLACE, "cell", "scale", "pnl", "is_pending"]
_CACHED_ROWS = 8192  # few enough to be turned from columns into rows in the processor's cache
# Neighbours mostly have the same observations, which the bootstrap then resamples only once.
STORED_VARIANTS = tuple(
    each
    for family in FAMILY_TABLES
    for each in sorted(variants(family), key=lambda v: v.vol_source)
)


class Piece(NamedTuple):
    """An underlying's rows from `start` on, with the session before for the transitions."""

    underlying: str
    forecasts: Forecasts
    circumstances: Circumstances
    start: dt.date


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
    """`read_pieces` without the circumstances."""
    for piece in read_pieces(connection, days, market, layout):
        yield piece.underlying, piece.forecasts, piece.start


def read_pieces(
    connection: DuckDBPyConnection, days: pl.DataFrame, market: Market, layout: Layout
) -> Iterator[Piece]:
    """The forecasts of `forecast_days`, in pieces of bounded size and in date order.

    The next dates are read while the caller works, so it must leave the connection alone.
    """
    keys = days["underlying"].unique().sort().to_list()
    spans = (
        days.group_by("date")
        .agg(pl.sum("rows"))
        .sort("date")
        .group_by(pl.col("rows").cum_sum() // ROWS_AT_ONCE, maintain_order=True)
        .agg(first=pl.min("date"), last=pl.max("date"))
    )
    ready: list[Piece] = []
    with ThreadPoolExecutor(1) as reader:
        for _, first, last in spans.iter_rows():
            coming = reader.submit(_read, connection, keys, first, last, market, layout)
            yield from ready
            ready = coming.result()
    yield from ready


def _read(
    connection: DuckDBPyConnection,
    keys: list[str],
    first: dt.date,
    last: dt.date,
    market: Market,
    layout: Layout,
) -> list[Piece]:
    span = {"keys": keys, "first": market.shift(first, -1).item(), "last": last}
    labels = {"confidences": layout.confidences, **layout.axes}
    parameters = span | {name: list(values) for name, values in labels.items()}
    rows, var = _side_by_side(
        [
            connection.sql(_query(family, layout), params=parameters).to_arrow_table(_CACHED_ROWS)
            for family in FAMILY_TABLES
        ]
    )
    if layout.variants != STORED_VARIANTS:
        var = var.take([STORED_VARIANTS.index(each) for each in layout.variants], axis=1)
    if rows["cell"].has_nulls():
        raise ValueError(f"a forecast has a type or bucket outside {layout.axes}")
    rows = rows.with_columns(pl.col(*_PLACE, "cell").cast(pl.Int64))
    columns = {
        name: rows[name].to_numpy(writable=True) for name in Forecasts._fields if name in rows
    }
    earliest = np.datetime64(span["first"], "D").astype(np.int64)
    previous_days = market.shift(np.arange(earliest, columns["day"].max(initial=0) + 1), -1)
    forecasts = Forecasts(
        **columns,
        previous_day=previous_days.astype(np.int64)[columns["day"] - earliest],
        var=var,
    )
    circumstances = _circumstances(connection, rows, span)
    edges = np.searchsorted(rows["key"].to_numpy(), np.arange(len(keys) + 1))
    return [
        Piece(key, forecasts.rows(start, stop), circumstances.rows(start, stop), first)
        for key, start, stop in zip(keys, edges, edges[1:], strict=False)
    ]


def _query(family: Family, layout: Layout) -> str:
    """The _SHARED columns, and then the family's forecasts."""
    cell = "0"
    for axis, labels in layout.axes.items():
        cell = f"({cell}) * {len(labels)} + list_position(${axis}, {axis}) - 1"
    return f"""SELECT {_KEY_AND_DAY}, {_CONTRACT},
            list_position($confidences::DOUBLE[], confidence) - 1 AS level,
            {cell} AS cell, price AS scale, pnl, pnl_status = 'pending' AS is_pending,
            {", ".join(each.column for each in STORED_VARIANTS if each in variants(family))}
        FROM {FAMILY_TABLES[family]} WHERE level IS NOT NULL AND {_IN_SPAN}"""


def _side_by_side(tables: list[pa.Table]) -> tuple[pl.DataFrame, Floats]:
    """A full join on _PLACE, in its order: the _SHARED columns, and all the others as a matrix.

    A stage may have run alone, so any table may lack rows. One sort does this several times faster
    than a join, which would copy the wide rows into a hash table.
    """
    stacked = pl.DataFrame(pa.concat_tables(table.select(_SHARED) for table in tables))
    ranks = stacked.select(_position().rank("dense")).to_series()
    slots = ranks.to_numpy().astype(np.int64) - 1
    size = slots.max(initial=-1) + 1
    chosen = np.full(size, slots.size)
    np.minimum.at(chosen, slots, np.arange(slots.size))  # the first table that has the row
    var, row, column = np.full((size, len(STORED_VARIANTS)), np.nan), 0, 0
    for table in (each.drop_columns(_SHARED) for each in tables):
        own = var[:, column : column + table.num_columns]
        for batch in table.to_batches():
            own[slots[row : row + len(batch)]] = batch.to_tensor(null_to_nan=True).to_numpy()
            row += len(batch)
        column += table.num_columns
    return stacked[chosen], var


def _position() -> pl.Expr:
    """_PLACE as one number, which sorts five times faster than the four."""
    key, day, contract, level = (pl.col(name).cast(pl.Int128) for name in _PLACE)
    return ((key * 2**24 + day) * 2**63 + contract) * 2**16 + level


def _circumstances(connection: DuckDBPyConnection, rows: pl.DataFrame, span: dict) -> Circumstances:
    regimes = connection.sql(
        f"SELECT {_KEY_AND_DAY}, list_position($regimes, regime) - 1 AS regime "
        f"FROM volatility_regimes WHERE {_IN_SPAN}",
        params=span | {"regimes": list(REGIMES)},
    ).pl()
    marks = connection.sql(
        f"SELECT {_KEY_AND_DAY}, {_CONTRACT}, marked_pnl FROM option_marked_pnl WHERE {_IN_SPAN}",
        params=span,
    ).pl()
    # Once for each option and day: its levels stand together.
    option = pl.col("key", "day", "contract")
    is_first = rows.select(pl.any_horizontal(option.ne_missing(option.shift()))).to_series()
    options = (
        rows.select(option)
        .filter(is_first)
        .join(regimes, on=["key", "day"], how="left", maintain_order="left")
        .join(marks, on=["key", "day", "contract"], how="left", maintain_order="left")
    )
    of_row = is_first.cum_sum().to_numpy() - 1
    regime = options["regime"].fill_null(REGIMES.index("unknown")).cast(pl.Int64)
    return Circumstances(regime.to_numpy()[of_row], options["marked_pnl"].to_numpy()[of_row])
