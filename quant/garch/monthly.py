"""A refit at the start of each month, and the daily volatility that follows from it."""

import datetime as dt
from typing import Any

import numpy as np
import polars as pl

from gregas.quant.corporate_events import follows_jump
from gregas.quant.garch.models import PARAMETERS, PLAUSIBLE_VOLS, Fit, daily_vols, fit_many, select
from gregas.quant.markets import SESSIONS_PER_YEAR, Market
from gregas.quant.support.session_windows import windows

REST_OF_MONTH = 22  # most sessions that can follow a month's first
RECENT = 40  # sessions whose returns a forecast is checked against
# A forecast is absurd if it passes both this annual volatility and that multiple of their size.
_HIGH_VOL, _MOST_OVER_RECENT = 1.0, 4.0
_LATEST = 3  # sessions, whose larger size may justify it instead
_MEASURES = ("scale", "log_likelihood", "aic", "bic", "next_variance")
_FIT_SCHEMA: dict[str, Any] = {
    **dict.fromkeys(("underlying", "model", "status", "selection"), pl.String),
    **dict.fromkeys(("fit_date", "last_return_date"), pl.Date),
    **dict.fromkeys((*_MEASURES, *PARAMETERS), pl.Float64),
    **dict.fromkeys((f"{name}_p_value" for name in PARAMETERS), pl.Float64),
    "is_selected": pl.Boolean,
    "observations": pl.Int64,
}


def fit_months(
    months: pl.DataFrame,
    prices: pl.DataFrame,
    market: Market,
    *,
    window: int,
    min_returns: int,
    significance: float,
) -> pl.DataFrame:
    """Fit every model to the `window` sessions before each month, and select one.

    `months` has two columns: the underlying, then the month's first session. `prices` has date,
    ticker and log_return. If it has return_status too, a suspected split stays out of the fit.
    Gives the rows of garch_fits, one per month and model.
    """
    if "return_status" in prices.columns:
        prices = prices.filter(pl.col("return_status").ne_missing("possible_split"))
    history = prices.drop_nulls("log_return").sort("date").partition_by("ticker", as_dict=True)
    samples = []
    for underlying, fit_date in months.iter_rows():
        start = market.shift(fit_date, -window).item()
        known = history.get((underlying,), prices.clear())
        begin, end = known["date"].search_sorted(pl.Series([start, fit_date]))
        samples.append(known[begin:end])
    fitted = fit_many([sample["log_return"].to_numpy() for sample in samples], min_returns)
    rows = []
    for (underlying, fit_date), sample, fits in zip(months.rows(), samples, fitted, strict=True):
        best, selection = select(fits, significance) or (None, None)
        rows += [
            _fit_row(underlying, fit_date, fit)
            | {"is_selected": fit is best, "selection": selection if fit is best else None}
            | {"last_return_date": sample["date"].max()}
            for fit in fits
        ]
    return pl.DataFrame(rows, schema=_FIT_SCHEMA)


def _fit_row(underlying: str, fit_date: dt.date, fit: Fit) -> dict[str, Any]:
    return {
        "underlying": underlying,
        "fit_date": fit_date,
        **{name: getattr(fit, name) for name in ("model", "status", "observations", *_MEASURES)},
        **fit.parameters,
        **{f"{name}_p_value": value for name, value in fit.p_values.items()},
    }


def filter_days(prices: pl.DataFrame, fits: pl.DataFrame, market: Market) -> pl.DataFrame:
    """Carry each month's selected fit through its days.

    `prices` has date, ticker, log_return and return_status, from the start of a month and, if they
    are known, RECENT sessions before. `fits` comes from `fit_months`. Gives date, underlying,
    fit_date, model, standardised_return, status and vol: the annual volatility forecast at the
    day's close.
    """
    days = prices.rename({"ticker": "underlying"}).sort("underlying", "date")
    used = prices.drop_nulls("log_return")
    days = days.with_columns(follows_jump=follows_jump(days, used, market, REST_OF_MONTH))
    days = days.with_columns(highest=_highest_plausible(days, market))
    month = ["underlying", "fit_date"]
    days = days.with_columns(fit_date=pl.Series(market.month_start(days["date"])))
    # The selected fit if there is one, else any, for its status.
    fits = fits.sort("is_selected", "model").unique(month, keep="last")
    days = days.join(fits, on=month, maintain_order="left")
    before, after = np.full((2, days.height), np.nan)
    returns = days["log_return"].to_numpy()
    months = (
        days.with_row_index("row")
        .filter("is_selected")
        .group_by(month)
        .agg(pl.col("row", "model", "scale", "next_variance", *PARAMETERS).first(), pl.len())
    )
    for fit in months.iter_rows(named=True):
        rows = slice(fit["row"], fit["row"] + fit["len"])
        vols = daily_vols(fit["model"], fit, fit["scale"], fit["next_variance"], returns[rows])
        before[rows], after[rows] = vols[:-1], vols[1:]
    vol = pl.lit(pl.Series(after * np.sqrt(SESSIONS_PER_YEAR)))
    is_usable = vol.is_between(*PLAUSIBLE_VOLS) & (vol <= pl.col("highest"))
    return days.select(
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


def _highest_plausible(days: pl.DataFrame, market: Market) -> pl.Series:
    """For rows sorted by underlying and date, the most that their recent returns could justify."""
    squares = np.append(0.0, np.cumsum(days["log_return"].fill_null(0.0).to_numpy() ** 2))
    counts = np.append(0, np.cumsum(days["log_return"].is_not_null().to_numpy()))
    highest = np.full(days.height, _HIGH_VOL)
    for sessions in (RECENT, _LATEST):
        first, stop = windows(days, days, ["underlying"], market, sessions - 1, 0)
        mean = (squares[stop] - squares[first]) / np.maximum(counts[stop] - counts[first], 1)
        highest = np.maximum(highest, _MOST_OVER_RECENT * np.sqrt(mean * SESSIONS_PER_YEAR))
    return pl.Series(highest)
