"""Filtered historical scenarios: each past session's standardised return and volatility change.

A scenario moves the spot by exp(standardised return x today's daily GARCH volatility), and
multiplies every implied volatility of the underlying by exp(implied_vol_change).
"""

import math
from typing import NamedTuple

import numpy as np
import polars as pl

from gregas.quant.markets import Market
from gregas.quant.support.arrays import Days, Floats
from gregas.quant.support.kernels import compiled

# From best to worst. Of several underlyings, a portfolio has the worst.
STATUSES = ("ok", "vol_changes_imputed", "no_vol_changes")
_OK, _IMPUTED, _NO_VOL_CHANGES = range(len(STATUSES))

# Far from the money or near expiry, a tick or a stale trade swamps the implied volatility.
_RELIABLE_DELTAS = (0.15, 0.75)
_RELIABLE_BUSINESS_DAYS = 5
_MIN_VOL_CHANGES = 20  # a month of pairs, to estimate one slope
_IMPUTED_SHARE_FLAGGED = 0.1


class Scenarios(NamedTuple):
    """The same past dates for several underlyings. The arrays are dates by underlyings."""

    dates: Days
    standardised_returns: Floats
    implied_vol_changes: Floats
    status: str


def risk_factors(vols: pl.DataFrame, options: pl.DataFrame, market: Market) -> pl.DataFrame:
    """One row of the risk_factors table for each date, underlying and standardised_return.

    The volatility change is the median log change, since the session before, of the contracts in
    `options` (shaped like option_analytics) that were near the money then. Each keeps its strike,
    as it does when a scenario reprices it.
    """
    contract = ["date", "underlying", "ticker", "expiry"]
    before = options.filter(
        pl.col("delta").abs().is_between(*_RELIABLE_DELTAS),
        pl.col("business_days") > _RELIABLE_BUSINESS_DAYS,
    )
    before = before.with_columns(date=pl.Series(market.shift(before["date"], 1)))
    changes = (
        options.join(before.select(*contract, vol_before="implied_vol"), on=contract)
        .group_by("date", "underlying")
        .agg(
            implied_vol_change=(pl.col("implied_vol") / pl.col("vol_before")).log().median(),
            matched_options=pl.len().cast(pl.Int64),
        )
    )
    return vols.join(changes, on=["date", "underlying"], how="left").with_columns(
        pl.col("matched_options").fill_null(0),
        status=pl.when(pl.col("standardised_return").is_null())
        .then(pl.lit("no_return"))
        .when(pl.col("implied_vol_change").is_null())
        .then(pl.lit("no_implied_vol_change"))
        .otherwise(pl.lit("ok")),
    )


@compiled
def complete_vol_changes(returns: Floats, changes: Floats) -> tuple[Floats, int]:
    """Fill the missing (NaN) volatility changes of a window, and give an index into STATUSES.

    A missing change is slope x that day's return, plus the residuals of the observed days in
    turn. That keeps both the link to the spot and the volatility's own risk.
    """
    completed, seen = np.empty(changes.size), 0
    product = square = 0.0
    for day in range(changes.size):
        completed[day] = 0.0
        if not math.isnan(changes[day]):
            completed[day] = changes[day]
            product += returns[day] * changes[day]
            square += returns[day] * returns[day]
            seen += 1
    if seen < _MIN_VOL_CHANGES:
        return completed, _NO_VOL_CHANGES
    slope = product / square if square > 0 else 0.0
    lender = -1
    for day in range(changes.size):
        if math.isnan(changes[day]):
            lender = (lender + 1) % changes.size
            while math.isnan(changes[lender]):
                lender = (lender + 1) % changes.size
            completed[day] = changes[lender] + slope * (returns[day] - returns[lender])
    is_flagged = changes.size - seen > _IMPUTED_SHARE_FLAGGED * changes.size
    return completed, _IMPUTED if is_flagged else _OK


@compiled
def tail_rank(scenarios: int, confidence: float) -> int:
    """k such that the k-th largest loss is the VaR; zero with too few scenarios to tell.

    A new loss exceeds the k-th largest of n with probability k / (n + 1).
    """
    return math.floor((1 - confidence) * (scenarios + 1) + 1e-9)
