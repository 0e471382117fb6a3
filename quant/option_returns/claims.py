"""Lemos's two theorems and one proposition, each as a claim about the mean of a weekly series.

The buckets of one week ride the same move of the underlying, so they are reduced to one number
per week before anything is tested.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from gregas.quant.support.arrays import Floats, Integers


@dataclass(frozen=True)
class Claim:
    name: str
    statement: str
    sign: int  # of the mean, if the claim holds


CLAIMS = (
    Claim("calls_beat_underlying", "theorem_1", 1),
    Claim("calls_rise_with_strike", "theorem_1", 1),
    Claim("puts_below_risk_free", "theorem_2", -1),
    Claim("puts_rise_with_strike", "theorem_2", 1),
    Claim("straddles_earn_risk_free", "proposition_1", 0),
)


def weekly_evidence(
    options: pl.DataFrame, straddles: pl.DataFrame, returns: str
) -> dict[Claim, Floats]:
    """Each claim's weekly values for one underlying, from the column named by `returns`.

    Both frames are sorted by date and have risk_free_return. `options` is sorted by expiry within
    a date, and also has type, bucket and underlying_return. Weeks with no evidence are left out.
    """
    is_call = (options["type"] == "call").to_numpy()
    week, expiry, bucket, returned, underlying, risk_free = (
        options[name].to_physical().to_numpy()
        for name in ("date", "expiry", "bucket", returns, "underlying_return", "risk_free_return")
    )
    calls, puts = is_call & ~np.isnan(returned), ~is_call & ~np.isnan(returned)
    straddle_excess = straddles[returns].to_numpy() - straddles["risk_free_return"].to_numpy()
    series = (
        _weekly_mean(week[calls], (returned - underlying)[calls]),
        _weekly_slope(week[calls], expiry[calls], bucket[calls], returned[calls]),
        _weekly_mean(week[puts], (returned - risk_free)[puts]),
        _weekly_slope(week[puts], expiry[puts], bucket[puts], returned[puts]),
        _weekly_mean(straddles["date"].to_physical().to_numpy(), straddle_excess),
    )
    return dict(zip(CLAIMS, series, strict=True))


def _runs(*keys: Integers) -> Integers:
    """Number the runs of equal keys from 0."""
    return np.cumsum(np.any([np.diff(key, prepend=key[:1]) != 0 for key in keys], axis=0))


def _weekly_mean(week: Integers, values: Floats) -> Floats:
    is_known = ~np.isnan(values)
    run = _runs(week[is_known])
    return np.bincount(run, values[is_known]) / np.bincount(run)


def _weekly_slope(week: Integers, expiry: Integers, bucket: Integers, values: Floats) -> Floats:
    """The OLS rise per bucket, within an expiry: a later one has less leverage at any strike."""
    chain, run = _runs(week, expiry), _runs(week)
    step = bucket - (np.bincount(chain, bucket) / np.bincount(chain))[chain]
    squares = np.bincount(run, step**2)
    return np.bincount(run, step * values)[squares > 0] / squares[squares > 0]
