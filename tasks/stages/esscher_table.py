"""Caleiro's table by fixed moneyness. Once a month, since a window of returns changes slowly."""

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.quant.curves import SHORT_RATE_MAX_AGE
from gregas.quant.esscher.fixed_moneyness import moneyness_tables
from gregas.tasks.engine.contract import Batch, Frames, Read, Stage
from gregas.tasks.settings import Settings
from gregas.tasks.stages.esscher import history_reads, model, shaped_by


def _first_days(connection: DuckDBPyConnection, settings: Settings) -> pl.DataFrame:
    """Each underlying's first session of a month with option quotes."""
    return connection.sql(
        "SELECT key, market, min(date) AS date, 100::BIGINT AS weight FROM internal.input_days "
        "WHERE table_name = 'option_quotes' GROUP BY key, market, date_trunc('month', date)"
    ).pl()


def _reads(settings: Settings) -> tuple[Read, ...]:
    return (
        Read("prices", columns=("date", "ticker", "close"), name="closes"),
        Read("curve_vertices", SHORT_RATE_MAX_AGE, of="market"),
        Read(
            "option_analytics",
            columns=("date", "underlying", "business_days", "dividend_yield"),
            where="yield_source <> 'zero' AND dividend_yield IS NOT NULL",
        ),
        *history_reads(settings),
    )


def _tabulate(frames: Frames, batch: Batch, settings: Settings) -> Frames:
    spots = frames["closes"].select("date", underlying="ticker", spot="close")
    days = batch.cells.select("date", underlying="key").join(
        spots, on=["date", "underlying"], how="left"
    )
    history, method = model(frames, batch, settings)
    yields, vertices = batch.within(frames["option_analytics"]), frames["curve_vertices"]
    rows = moneyness_tables(days, yields, vertices, history, batch.market, method)
    return {"esscher_fixed_moneyness": rows}


STAGES = (
    Stage(
        name="esscher_table",
        writes=("esscher_fixed_moneyness",),
        reads=_reads,
        compute=_tabulate,
        shaped_by=shaped_by,
        cells=_first_days,
    ),
)
