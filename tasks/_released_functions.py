"""Released functions of `gregas.tasks` that users' scripts may import. We call none of them."""

import datetime as dt
from collections.abc import Callable, Collection, Iterator

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.quant.backtest.tally import Forecasts, Layout
from gregas.quant.markets import Market
from gregas.quant.var.methods import SIDES, Variant
from gregas.tasks.download.report import SourceReport
from gregas.tasks.download.update import Update
from gregas.tasks.engine.contract import Stage
from gregas.tasks.engine.surveyor import Surveyor
from gregas.tasks.settings import Settings
from gregas.tasks.summaries.backtest_forecasts import read_pieces
from gregas.tasks.warehouse.database import Warehouse
from gregas.tasks.warehouse.statements import columns_of


def as_variants(columns: list[str]) -> tuple[Variant, ...]:
    """The inverse of `Variant.column`."""
    return tuple(Variant(*name.split("__")) for name in columns)


def lost_its_dates(book: pl.DataFrame) -> pl.Expr:
    """Marks the leftovers of the portfolios that `book` now gives without any date."""
    undated = book.filter(pl.col("date").is_null().all().over("portfolio"))
    return pl.col("key").is_in(undated["portfolio"].unique().to_list())


def read_forecasts(
    connection: DuckDBPyConnection, days: pl.DataFrame, market: Market, layout: Layout
) -> Iterator[tuple[str, Forecasts, dt.date]]:
    """`read_pieces` without the circumstances."""
    for piece in read_pieces(connection, days, market, layout):
        yield piece.underlying, piece.forecasts, piece.start


def update_sources(
    warehouse: Warehouse,
    first: dt.date | None,
    last: dt.date,
    *,
    underlyings: Collection[str] | None = None,
    force: bool = False,
    now: dt.datetime | None = None,
    progress: Callable[[str], object] = lambda _: None,
) -> SourceReport:
    """Download and load what is missing from `first` to `last`, and the prices before them.

    With no `first` it catches up: from the last day stored when it first did so, gaps included.
    `force` asks again for what is stored. `now` tells a late file from one not yet published.
    A source that fails never stops the others, and raises nothing: see the report's `problems`
    and `warnings`.
    """
    update = Update(warehouse, first, last, underlyings=underlyings, force=force, now=now)
    for source in update.sources:
        update.take(warehouse, source, progress)
    return update.finish(warehouse)


def links_of(connection: DuckDBPyConnection, settings: Settings, stage: Stage) -> pl.DataFrame:
    return Surveyor(connection, settings).links(stage)


def variant_columns(connection: DuckDBPyConnection, table: str) -> list[str]:
    """The table's `method__vol_source__side` columns."""
    return [name for name in columns_of(connection, table) if name.rpartition("__")[2] in SIDES]
