"""Monthly GARCH refits, and the daily volatility between them."""

import datetime as dt
from typing import Any

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from gregas import sql
from gregas.quant import garch
from gregas.quant.corporate_events import follows_jump
from gregas.quant.markets import MARKETS, SESSIONS_PER_YEAR
from gregas.tasks.engine.contract import Batch, Frames, Read, Stage
from gregas.tasks.settings import Settings

REST_OF_MONTH = 22  # most sessions that can follow a month's first
_RETURNS = ("date", "ticker", "log_return")
_MEASURES = ("scale", "log_likelihood", "aic", "bic", "next_variance")
_FIT_SCHEMA: dict[str, Any] = {
    **dict.fromkeys(("underlying", "model", "status", "selection"), pl.String),
    **dict.fromkeys(("fit_date", "last_return_date"), pl.Date),
    **dict.fromkeys((*_MEASURES, *garch.PARAMETERS), pl.Float64),
    **dict.fromkeys((f"{name}_p_value" for name in garch.PARAMETERS), pl.Float64),
    "is_selected": pl.Boolean,
    "observations": pl.Int64,
}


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
    history = frames["prices"].drop_nulls().sort("date").partition_by("ticker", as_dict=True)
    windows = []
    for underlying, fit_date in batch.cells.iter_rows():
        start = batch.market.shift(fit_date, -settings.garch.window).item()
        known = history.get((underlying,), frames["prices"].clear())
        begin, end = known["date"].search_sorted(pl.Series([start, fit_date]))
        windows.append(known[begin:end])
    fitted = garch.fit_many(
        [window["log_return"].to_numpy() for window in windows], settings.garch.min_returns
    )
    rows = []
    for (underlying, fit_date), window, fits in zip(
        batch.cells.rows(), windows, fitted, strict=True
    ):
        best, selection = garch.select(fits, settings.garch.significance) or (None, None)
        rows += [
            _fit_row(underlying, fit_date, fit)
            | {"is_selected": fit is best, "selection": selection if fit is best else None}
            | {"last_return_date": window["date"].max()}
            for fit in fits
        ]
    return {"garch_fits": pl.DataFrame(rows, schema=_FIT_SCHEMA)}


def _fit_row(underlying: str, fit_date: dt.date, fit: garch.Fit) -> dict[str, Any]:
    return {
        "underlying": underlying,
        "fit_date": fit_date,
        **{name: getattr(fit, name) for name in ("model", "status", "observations", *_MEASURES)},
        **fit.parameters,
        **{f"{name}_p_value": value for name, value in fit.p_values.items()},
    }


def _filter_days(frames: Frames, batch: Batch, settings: Settings) -> Frames:
    days = frames["prices"].rename({"ticker": "underlying"}).sort("underlying", "date")
    days = days.with_columns(
        follows_jump=follows_jump(days, frames["prices"], batch.market, REST_OF_MONTH)
    )
    month = ["underlying", "fit_date"]
    days = days.with_columns(fit_date=pl.Series(batch.market.month_start(days["date"])))
    # The selected fit if there is one, else any, for its status.
    fits = frames["garch_fits"].sort("is_selected", "model").unique(month, keep="last")
    days = days.join(fits, on=month, maintain_order="left")
    before, after = np.full((2, days.height), np.nan)
    returns = days["log_return"].to_numpy()
    months = (
        days.with_row_index("row")
        .filter("is_selected")
        .group_by(month)
        .agg(pl.col("row", "model", "scale", "next_variance", *garch.PARAMETERS).first(), pl.len())
    )
    for fit in months.iter_rows(named=True):
        rows = slice(fit["row"], fit["row"] + fit["len"])
        vols = garch.daily_vols(
            fit["model"], fit, fit["scale"], fit["next_variance"], returns[rows]
        )
        before[rows], after[rows] = vols[:-1], vols[1:]
    vol = pl.lit(pl.Series(after * np.sqrt(SESSIONS_PER_YEAR)))
    is_usable = vol.is_between(*garch.PLAUSIBLE_VOLS)
    return {
        "garch_vols": days.select(
            "date",
            "underlying",
            "fit_date",
            vol=pl.when(is_usable).then(vol),
            model=pl.when("is_selected").then("model"),
            standardised_return=pl.col("log_return") / pl.Series(before),
            status=pl.when(is_usable, "follows_jump")
            .then(pl.lit("possible_split"))
            .when(is_usable)
            .then(pl.lit("ok"))
            .when("is_selected")
            .then(pl.lit("implausible_vol"))
            .when(pl.col("status").is_in(["short_history", "constant_prices"]))
            .then("status")
            .otherwise(pl.lit("no_sound_fit")),
        )
    }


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
    ),
    Stage(
        "garch_vols",
        writes=("garch_vols",),
        reads=lambda settings: (
            Read("prices", REST_OF_MONTH, columns=(*_RETURNS, "return_status")),
            Read("garch_fits", REST_OF_MONTH),
        ),
        compute=_filter_days,
        shaped_by=lambda settings: None,
        cells=_price_days,
    ),
)
