"""Inference on weekly returns: intervals for a mean, verdicts and the regression on vega."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import stdtr, stdtrit

from gregas.quant.support.arrays import Floats, Integers

RESAMPLES = 1999
FEWEST_FOR_INTERVAL = 5
FEWEST_FOR_REGRESSION = 5
# Deviations this small beside the values themselves are rounding, not variation.
RELATIVE_NOISE = 1e-9


@dataclass(frozen=True)
class MeanInterval:
    """A mean of weekly values. The bounds are None when the weeks cannot give any."""

    weeks: int
    estimate: float | None = None
    low: float | None = None
    high: float | None = None


def mean_interval(weekly: Floats, confidence: float) -> MeanInterval:
    """Interval for the mean of a skewed series with one value per week, in date order.

    A studentised bootstrap of blocks of consecutive weeks, which leans toward the long tail.
    Each end is widened to Student's where that is further out.
    """
    weeks = len(weekly)
    if weeks == 0:
        return MeanInterval(0)
    mean = float(weekly.mean())
    if weeks < FEWEST_FOR_INTERVAL:
        return MeanInterval(weeks, mean)

    block_length = max(1, round(weeks ** (1 / 3) / 2))
    sums = np.add.reduceat(weekly - mean, np.arange(0, weeks, block_length))
    blocks, squares = len(sums), float((sums**2).sum())
    if squares <= (RELATIVE_NOISE * mean) ** 2:
        return MeanInterval(weeks, mean)
    correction = blocks / (blocks - 1)
    error = np.sqrt(correction * squares) / weeks

    # Two weighted sums give each resample's mean and standard error. Not by matmul: BLAS threads
    # cost far more than they save at this size.
    total, total_squares = (np.einsum("b,br->r", x, _draw_counts(blocks)) for x in (sums, sums**2))
    spread = total_squares - total**2 / blocks
    varies = spread > RELATIVE_NOISE * squares
    pivots = np.sort(total[varies] / np.sqrt(correction * spread[varies]))

    tail = (1 - confidence) / 2
    student = stdtrit(blocks - 1, 1 - tail)
    rank = max(1, round(tail * (len(pivots) + 1)))
    lower, upper = pivots[rank - 1], pivots[-rank]
    return MeanInterval(
        weeks,
        mean,
        float(mean - max(upper, student) * error),
        float(mean + max(-lower, student) * error),
    )


@lru_cache(maxsize=2)
def _draw_counts(blocks: int) -> Floats:
    """How often each block (row) is drawn in each resample (column). Seeded by the size alone."""
    draws = np.random.default_rng(blocks).integers(blocks, size=(blocks, RESAMPLES))
    cells = draws * RESAMPLES + np.arange(RESAMPLES)
    counts = np.bincount(cells.ravel(), minlength=blocks * RESAMPLES)
    return counts.reshape(blocks, RESAMPLES).astype(np.float64)


def judge(interval: MeanInterval, sign: int, min_weeks: int, margin: float) -> tuple[str, str]:
    """The verdict, and its reason, on a claim that a mean is positive (1), negative (-1) or zero.

    Failing to reject zero is no evidence for it, so "zero" is supported only when the interval
    holds zero and also lies within `margin` of it.
    """
    if interval.weeks < min_weeks:
        return "inconclusive", "too_few_weeks"
    if interval.low is None or interval.high is None:
        return "inconclusive", "no_variation"
    if interval.low > 0:
        return "supported" if sign > 0 else "rejected", "above_zero"
    if interval.high < 0:
        return "supported" if sign < 0 else "rejected", "below_zero"
    if sign != 0:
        return "inconclusive", "includes_zero"
    if -margin < interval.low and interval.high < margin:
        return "supported", "within_margin"
    return "inconclusive", "wider_than_margin"


def regress_on_vega(
    excess_return: Floats, vega: Floats, week: Integers, *, is_pooled: bool
) -> dict[str, float | int | str]:
    """Lemos's equation 29, excess return = intercept + slope x vega, on rows in date order.

    Gives Lemos's plain OLS t-statistics and robust ones: Newey-West for one bucket's series,
    clustered by `week` when buckets are pooled.
    """
    weeks = int(np.count_nonzero(np.diff(week))) + 1 if len(week) else 0
    result: dict[str, float | int | str] = {"observations": len(week), "weeks": weeks}
    if weeks < FEWEST_FOR_REGRESSION:
        return result | {"status": "too_few_weeks"}
    if any(np.ptp(x) <= RELATIVE_NOISE * np.abs(x).max() for x in (vega, excess_return)):
        return result | {"status": "no_variation"}

    # statsmodels takes over a second to import, which most runs need not pay.
    from statsmodels.regression.linear_model import OLS
    from statsmodels.stats import sandwich_covariance

    design = np.column_stack([np.ones(len(vega)), vega])
    fit = OLS(excess_return, design, hasconst=True).fit()
    residuals = excess_return - fit.params[0] - fit.params[1] * vega
    # Scores and bread, the pair that the estimators would otherwise rebuild from `fit`.
    parts = (design * residuals[:, None], fit.normalized_cov_params)
    if is_pooled:
        robust = sandwich_covariance.cov_cluster(parts, np.unique(week, return_inverse=True)[1])
        freedom = weeks - 1
    else:
        result["lags"] = lags = int(4 * (weeks / 100) ** (2 / 9))  # Newey and West (1994)
        robust = sandwich_covariance.cov_hac(parts, nlags=lags)
        freedom = weeks - 2
    plain_t = fit.params / np.sqrt(fit.scale * np.diag(fit.normalized_cov_params))
    robust_t = fit.params / np.sqrt(np.diag(robust))
    return result | {
        "status": "ok",
        "intercept": fit.params[0],
        "slope": fit.params[1],
        "intercept_t": plain_t[0],
        "slope_t": plain_t[1],
        "slope_p_value": 2 * stdtr(len(week) - 2, -abs(plain_t[1])),
        "intercept_robust_t": robust_t[0],
        "slope_robust_t": robust_t[1],
        "slope_robust_p_value": 2 * stdtr(freedom, -abs(robust_t[1])),
        "r_squared": fit.rsquared,
    }
