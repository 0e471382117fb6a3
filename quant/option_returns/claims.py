"""Lemos's two theorems and one proposition, each as a claim about the mean of a weekly series.

The buckets of one week ride the same move of the underlying, so they are reduced to one number
per week before anything is tested.
"""

from collections.abc import Sequence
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


def evidence_by_week(
    options: pl.DataFrame, straddles: pl.DataFrame, returns: Sequence[str], weeks: Integers
) -> Floats:
    """`weekly_evidence` as an array by returns, claim and week, with NaN where there is none.

    `weeks` holds every date of both frames, in order.
    """
    is_call = (options["type"] == "call").to_numpy()
    date, expiry, bucket, underlying, risk_free = (
        options[name].to_physical().to_numpy()
        for name in ("date", "expiry", "bucket", "underlying_return", "risk_free_return")
    )
    week = weeks.searchsorted(date)
    straddle_week = weeks.searchsorted(straddles["date"].to_physical().to_numpy())
    evidence = np.empty((len(returns), len(CLAIMS), weeks.size))
    for name, out in zip(returns, evidence, strict=True):
        returned = options[name].to_numpy()
        for side, benchmark, claim in ((is_call, underlying, 0), (~is_call, risk_free, 2)):
            rows = np.flatnonzero(side & ~np.isnan(returned))
            own, values = week[rows], returned[rows]
            out[claim] = _weekly_mean(own, values - benchmark[rows], weeks.size)
            out[claim + 1] = _weekly_slope(own, expiry[rows], bucket[rows], values, weeks.size)
        excess = straddles[name].to_numpy() - straddles["risk_free_return"].to_numpy()
        out[-1] = _weekly_mean(straddle_week, excess, weeks.size)
    return evidence


def _ratio(numerators: np.ndarray, denominators: np.ndarray) -> Floats:
    return numerators / np.where(denominators > 0, denominators, np.nan)


def _weekly_mean(week: Integers, values: Floats, weeks: int) -> Floats:
    is_known = ~np.isnan(values)
    week = week[is_known]
    return _ratio(np.bincount(week, values[is_known], weeks), np.bincount(week, minlength=weeks))


def _weekly_slope(
    week: Integers, expiry: Integers, bucket: Integers, values: Floats, weeks: int
) -> Floats:
    """The OLS rise per bucket, within an expiry: a later one has less leverage at any strike."""
    chain = np.cumsum(np.any([np.diff(x, prepend=x[:1]) != 0 for x in (week, expiry)], axis=0))
    step = bucket - (np.bincount(chain, bucket) / np.bincount(chain))[chain]
    return _ratio(np.bincount(week, step * values, weeks), np.bincount(week, step**2, weeks))
