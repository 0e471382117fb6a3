"""Monthly GARCH refits, and the daily volatility between them."""

import polars as pl
from duckdb import DuckDBPyConnection

from gregas import sql
from gregas.quant.garch.monthly import RECENT, REST_OF_MONTH, filter_days, fit_months
from gregas.quant.markets import MARKETS
from gregas.tasks.engine.contract import Batch, Frames, Read, Stage
from gregas.tasks.settings import Settings

_RETURNS = ("date", "ticker", "log_return", "return_status")


def _price_days(connection: DuckDBPyConnection, settings: Settings) -> pl.DataFrame:
    return connection.sql(sql.query("garch_days")).pl()


def _months(connection: DuckDBPyConnection, settings: Settings) -> pl.DataFrame:
    """Each month with prices, and one whose last session before has: its fit can be made."""
    days = _price_days(connection, settings)
    months = [days.clear()]
    for (name,), rows in days.partition_by("market", as_dict=True).items():
        market, dates = MARKETS[name], rows["date"].unique()
        for served in (dates, market.shift(dates, 1)):
            starts = pl.col("date").replace_strict(dates, pl.Series(market.month_start(served)))
            months.append(rows.with_columns(starts).unique())
    return pl.concat(months).unique()


def _fit_months(frames: Frames, batch: Batch, settings: Settings) -> Frames:
    chosen = settings.garch
    fits = fit_months(
        batch.cells,
        frames["prices"],
        batch.market,
        window=chosen.window,
        min_returns=chosen.min_returns,
        significance=chosen.significance,
    )
    return {"garch_fits": fits}


def _filter_days(frames: Frames, batch: Batch, settings: Settings) -> Frames:
    return {"garch_vols": filter_days(frames["prices"], frames["garch_fits"], batch.market)}


STAGES = (
    Stage(
        "garch_fits",
        writes=("garch_fits",),
        reads=lambda settings: (Read("prices", settings.garch.window, -1, columns=_RETURNS),),
        compute=_fit_months,
        shaped_by=lambda settings: settings.garch,
        cells=_months,
        date_column="fit_date",
        batch_weight=1200,
        revision=2,
    ),
    Stage(
        "garch_vols",
        writes=("garch_vols",),
        reads=lambda settings: (
            Read("prices", RECENT, columns=_RETURNS),
            Read("garch_fits", REST_OF_MONTH),
        ),
        compute=_filter_days,
        shaped_by=lambda settings: None,
        cells=_price_days,
        revision=2,
    ),
)
