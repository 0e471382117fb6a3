"""Reading the wide tables of option VaR, in the form that a backtest's tally takes."""

import datetime as dt
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import polars as pl
import pyarrow as pa
from duckdb import DuckDBPyConnection

from gregas.quant.backtest.regimes import REGIMES
from gregas.quant.backtest.subsets import Circumstances
from gregas.quant.backtest.tally import Forecasts, Layout
from gregas.quant.markets import Market
from gregas.quant.support.arrays import Floats, Integers
from gregas.quant.var.methods import Family, variants
from gregas.tasks.summaries.read_ahead import one_ahead
from gregas.tasks.warehouse.statements import execute
from gregas.tasks.warehouse.var_view import FAMILY_TABLES, WIDE_TABLES

ROWS_AT_ONCE = 200_000
_MOST_DAILY_DATES = 45  # that a daily run reads: those since its checkpoint
OF_KEYS = "underlying IN (SELECT unnest($keys::VARCHAR[]))"
_DAY = "date - DATE '1970-01-01' AS day"
_ID = "hash(underlying, ticker, expiry, date) AS id"
_IN_SPAN = (
    f"date BETWEEN $first AND $last AND underlying BETWEEN $keys[1] AND $keys[-1] AND {OF_KEYS}"
)
_OF_OPTION = ["id", "key", "day", "contract", "cell", "scale", "pnl", "is_pending"]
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


def read_pieces(
    connection: DuckDBPyConnection, days: pl.DataFrame, market: Market, layout: Layout
) -> Iterator[Piece]:
    """The forecasts of `forecast_days`, in pieces of bounded size, each key's in date order.

    The next ones are read while the caller works, so it must leave the connection alone.
    """
    read = partial(_read, connection, market, layout)
    for pieces in one_ahead(read, _tiles(days)):
        yield from pieces


class _Tile(NamedTuple):
    keys: list[str]  # sorted
    first: dt.date
    last: dt.date


def _tiles(days: pl.DataFrame) -> list[_Tile]:
    """Cut as the rows were stored, or each tile would decompress nearly all of them.

    A backfill stores a year of a few underlyings at a time, and a daily run all of one day.
    """
    groups = [days]
    if days["date"].n_unique() > _MOST_DAILY_DATES:
        days = days.with_columns(year=pl.col("date").dt.year())
        sizes = days.group_by("year", "underlying").agg(pl.sum("rows")).sort("year", "underlying")
        before = (pl.col("rows").cum_sum() - pl.col("rows")).over("year")
        sizes = sizes.select("year", "underlying", group=before // (ROWS_AT_ONCE * 3 // 4))
        days = days.join(sizes, on=["year", "underlying"]).sort("year", "group")
        groups = days.partition_by("year", "group")
    return [
        _Tile(group["underlying"].unique().sort().to_list(), first, last)
        for group in groups
        for _, first, last in group.group_by("date")
        .agg(pl.sum("rows"))
        .sort("date")
        .group_by(pl.col("rows").cum_sum() // ROWS_AT_ONCE, maintain_order=True)
        .agg(first=pl.min("date"), last=pl.max("date"))
        .iter_rows()
    ]


def _read(
    connection: DuckDBPyConnection, market: Market, layout: Layout, tile: _Tile
) -> list[Piece]:
    keys, first, last = tile
    span = {"keys": keys, "first": market.shift(first, -1).item(), "last": last}
    parameters = span | {"confidences": list(layout.confidences)}
    tables = [
        connection.sql(_query(family, layout), params=parameters).to_arrow_table(_CACHED_ROWS)
        for family in FAMILY_TABLES
    ]
    cells = pl.DataFrame(layout.cells, list(layout.axes), orient="row")
    numbers = {
        "key": _number_of_hash(connection, "key", pl.DataFrame({"underlying": keys})),
        "cell": _number_of_hash(connection, "cell", cells),
    }
    options, option, level, var = _side_by_side(tables, numbers, len(layout.confidences))
    if layout.variants != STORED_VARIANTS:
        var = var.take([STORED_VARIANTS.index(each) for each in layout.variants], axis=1)
    if options["cell"].has_nulls():
        raise ValueError(f"a forecast has a type or bucket outside {layout.axes}")
    days = options["day"].unique()
    previous_days = market.shift(days.to_numpy(), -1).astype(np.int64)
    options = _with_circumstances(connection, options, span).with_columns(
        pl.col("day", "cell", "regime").cast(pl.Int64),
        previous_day=pl.col("day").replace_strict(days, previous_days, return_dtype=pl.Int64),
    )

    def of_rows(names: tuple[str, ...]) -> dict[str, Any]:
        return {name: options[name].to_numpy()[option] for name in names if name in options}

    forecasts = Forecasts(**of_rows(Forecasts._fields), level=level, var=var)
    circumstances = Circumstances(**of_rows(Circumstances._fields))
    edges = option.searchsorted(options["key"].to_numpy().searchsorted(np.arange(len(keys) + 1)))
    return [
        Piece(key, forecasts.rows(start, stop), circumstances.rows(start, stop), first)
        for key, (start, stop) in zip(keys, pairwise(edges.tolist()), strict=True)
    ]


def _query(family: Family, layout: Layout) -> str:
    """The _OF_OPTION columns and level, and then the family's forecasts."""
    return f"""SELECT {_ID}, hash(underlying) AS key, {_DAY},
            (hash(ticker, expiry) >> 1)::BIGINT AS contract, hash({", ".join(layout.axes)}) AS cell,
            price AS scale, pnl, pnl_status = 'pending' AS is_pending,
            list_position($confidences::DOUBLE[], confidence) - 1 AS level,
            {", ".join(each.column for each in STORED_VARIANTS if each in variants(family))}
        FROM {FAMILY_TABLES[family]} WHERE level IS NOT NULL AND {_IN_SPAN}"""


def _number_of_hash(connection: DuckDBPyConnection, column: str, labels: pl.DataFrame) -> pl.Expr:
    """Turns hashes into row numbers of `labels`. Hashing text is cheaper than looking it up."""
    hashes = execute(connection, f"SELECT hash({', '.join(labels.columns)}) FROM t", t=labels)
    numbers = pl.int_range(labels.height, eager=True)
    return pl.col(column).replace_strict(hashes.to_series(), numbers, default=None)


def _side_by_side(
    tables: list[pa.Table], numbers: dict[str, pl.Expr], levels: int
) -> tuple[pl.DataFrame, Integers, Integers, Floats]:
    """A full join of the tables, in order of key, day, contract and level.

    Gives the _OF_OPTION columns of each option and day, and then for each row its option's index,
    its level and its forecasts. A stage may have run alone, so any table may lack rows. DuckDB's
    own join would copy the wide rows into a hash table, which takes several times as long.
    """
    stacked = pa.concat_tables(table.select([*_OF_OPTION, "level"]) for table in tables)
    encoded = stacked["id"].combine_chunks().dictionary_encode()
    number = encoded.indices.to_numpy()  # by first appearance, so the first table's row is taken
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(number), prepend=-1))
    options = pl.DataFrame(stacked.select(_OF_OPTION).take(firsts)).with_columns(**numbers)
    order = options.select(_position().arg_sort()).to_series().to_numpy()
    ranks = np.empty(order.size, np.int64)
    ranks[order] = np.arange(order.size)
    places = ranks[number] * levels + stacked["level"].to_numpy()
    is_used = np.zeros(order.size * levels, np.bool_)
    is_used[places] = True
    slots = (np.cumsum(is_used) - 1)[places]
    option, level = np.divmod(np.flatnonzero(is_used), levels)

    var, row, column = np.empty((option.size, len(STORED_VARIANTS))), 0, 0
    for table in (each.drop_columns(stacked.column_names) for each in tables):
        own = var[:, column : column + table.num_columns]
        if table.num_rows < option.size:
            own[:] = np.nan
        for batch in table.to_batches():
            own[slots[row : row + len(batch)]] = batch.to_tensor(null_to_nan=True).to_numpy()
            row += len(batch)
        column += table.num_columns
    return options[order], option, level, var


def _position() -> pl.Expr:
    """key, day and contract as one number, which sorts five times faster than the three."""
    key, day, contract = (pl.col(name).cast(pl.Int128) for name in ("key", "day", "contract"))
    return (key * 2**24 + day) * 2**63 + contract


def _with_circumstances(
    connection: DuckDBPyConnection, options: pl.DataFrame, span: dict[str, Any]
) -> pl.DataFrame:
    regimes = connection.sql(
        f"SELECT list_position($keys, underlying) - 1 AS key, {_DAY}, "
        f"list_position($regimes, regime) - 1 AS regime FROM volatility_regimes WHERE {_IN_SPAN}",
        params=span | {"regimes": list(REGIMES)},
    ).pl()
    marks = connection.sql(
        f"SELECT {_ID}, marked_pnl FROM option_marked_pnl WHERE {_IN_SPAN}", params=span
    ).pl()
    return (
        options.join(regimes, on=["key", "day"], how="left", maintain_order="left")
        .join(marks, on="id", how="left", maintain_order="left")
        .with_columns(pl.col("regime").fill_null(REGIMES.index("unknown")))
    )
