"""Corrects a portfolio's calibrated VaR from the errors of its own earlier forecasts.

An error is the loss over the uncorrected VaR, put in standard deviations by the prior quantile.
`calibration` tracks the threshold z of these errors, and a forecast is scaled by z over the prior.
"""

import numpy as np
import polars as pl
import scipy

from gregas.quant.markets import Market
from gregas.quant.var.calibration import PRIOR_DEGREES, WARM_SESSIONS, calibrated_z, prior_z
from gregas.quant.var.delta_gamma import EXCEPTION_MARGIN
from gregas.quant.var.methods import CALIBRATED

_EPOCH = np.datetime64("1990-01-01")


def calibrate_forecasts(
    forecasts: pl.DataFrame, past: pl.DataFrame, market: Market, window: int, horizon: int
) -> pl.DataFrame:
    """The rows of portfolio_var, from those of `risk.forecast_risk`.

    `past` has portfolio, date, confidence, var and pnl of earlier uncorrected calibrated rows.
    """
    is_calibrated = pl.col("method") == CALIBRATED.name
    # Overlapping outcomes would count one bad day several times.
    is_used = market.count_sessions(_EPOCH, past["date"]) % horizon == 0
    past = past.filter(is_used).filter(pl.col("var") > 0).drop_nulls("pnl")
    levels = forecasts.filter(is_calibrated).partition_by("confidence")
    rows = [forecasts.filter(~is_calibrated)]
    if levels:
        scaled = pl.concat(
            _scale_by_past_errors(each, past, market, window, horizon) for each in levels
        )
        rows.append(_make_coherent(scaled))
    return pl.concat(rows).with_columns(
        is_exception=-pl.col("pnl") > pl.col("var") + EXCEPTION_MARGIN
    )


def _scale_by_past_errors(
    rows: pl.DataFrame, past: pl.DataFrame, market: Market, window: int, horizon: int
) -> pl.DataFrame:
    level = rows["confidence"][0]
    prior = prior_z(level)
    errors = past.filter(confidence=level).select(
        "portfolio", "date", error=-prior * pl.col("pnl") / pl.col("var")
    )
    z, sessions = calibrated_z(rows, errors, ["portfolio"], market, (level,), window, horizon)
    scale = pl.Series(z[0] / prior)
    is_cold = pl.Series(sessions * horizon < min(WARM_SESSIONS, window // 2))
    return rows.with_columns(
        var=pl.col("var") * scale,
        # The scenarios' own tail leaves out the errors that are being corrected.
        expected_shortfall=pl.col("expected_shortfall").clip(pl.col("var") * _tail_ratio(level))
        * scale,
        status=pl.when((pl.col("status") == "ok") & is_cold)
        .then(pl.lit("short_calibration"))
        .otherwise("status"),
    )


def _tail_ratio(level: float) -> float:
    """Expected shortfall over VaR, for the Student t that is the prior of the errors."""
    law = scipy.stats.t(PRIOR_DEGREES)
    t = law.ppf(level)
    return float(law.pdf(t) * (PRIOR_DEGREES + t * t) / (PRIOR_DEGREES - 1) / (1 - level) / t)


def _make_coherent(rows: pl.DataFrame) -> pl.DataFrame:
    """Never falling with confidence, and never above what the portfolio can lose."""
    var, shortfall, bound = pl.col("var"), pl.col("expected_shortfall"), pl.col("largest_loss")
    return rows.sort("portfolio", "date", "confidence").with_columns(
        each.cum_max().over("portfolio", "date").clip(None, bound.fill_null(np.inf))
        for each in (var, shortfall)
    )
