"""Lemos's equation 29, excess return = intercept + slope x vega, on many samples at once.

The t-statistics are her plain OLS ones and robust ones: Newey-West for one bucket's series,
clustered by week when buckets are pooled. The robust ones equal statsmodels' `cov_hac` and
`cov_cluster`, which take too long over a whole market's thousands of samples.
"""

import numpy as np
import polars as pl
import scipy

from gregas.quant.support.arrays import Floats, Integers

FEWEST_FOR_REGRESSION = 5  # weeks
# Deviations this small beside the values themselves are rounding, not variation.
RELATIVE_NOISE = 1e-9


def regress_samples(
    excess_return: Floats, vega: Floats, week: Integers, sizes: Integers, *, is_pooled: bool
) -> pl.DataFrame:
    """A row for each sample. They lie end to end, with these `sizes`, and each is in date order."""
    samples = _Samples(sizes[sizes > 0])
    is_new_week = np.diff(week, prepend=week[:1]) != 0
    is_new_week[samples.starts] = True
    weeks = samples.sum(is_new_week.astype(np.int64))
    with np.errstate(divide="ignore", invalid="ignore"):
        estimates = _estimate(excess_return, vega, samples, weeks, is_new_week, is_pooled)
    varies = samples.varies(vega) & samples.varies(excess_return)
    fitted = pl.DataFrame(
        {"sample": np.flatnonzero(sizes), "weeks": weeks, "varies": varies, **estimates}
    )
    return (
        pl.DataFrame({"sample": np.arange(sizes.size), "observations": sizes})
        .join(fitted, on="sample", how="left", maintain_order="left")
        .with_columns(pl.col("weeks").fill_null(0))
        .with_columns(
            status=pl.when(pl.col("weeks") < FEWEST_FOR_REGRESSION)
            .then(pl.lit("too_few_weeks"))
            .when("varies")
            .then(pl.lit("ok"))
            .otherwise(pl.lit("no_variation"))
        )
        .select("observations", "weeks", "status", pl.when(status="ok").then(pl.col(*estimates)))
    )


class _Samples:
    """Runs of rows, none of them empty."""

    def __init__(self, sizes: Integers) -> None:
        self.sizes, self.starts = sizes, np.cumsum(sizes) - sizes

    def sum(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self.starts)

    def spread(self, values: np.ndarray) -> np.ndarray:
        return np.repeat(values, self.sizes)

    def varies(self, values: Floats) -> np.ndarray:
        low, high = (extreme.reduceat(values, self.starts) for extreme in (np.minimum, np.maximum))
        return high - low > RELATIVE_NOISE * np.maximum(high, -low)


def _estimate(
    y: Floats, x: Floats, samples: _Samples, weeks: Integers, is_new_week: np.ndarray, pools: bool
) -> dict[str, np.ndarray]:
    count = samples.sizes
    x_mean, y_mean = samples.sum(x) / count, samples.sum(y) / count
    x, y = x - samples.spread(x_mean), y - samples.spread(y_mean)
    x_squares = samples.sum(x * x)
    slope = samples.sum(x * y) / x_squares
    intercept = y_mean - slope * x_mean
    residuals = y - samples.spread(slope) * x
    unexplained = samples.sum(residuals * residuals)
    variance = unexplained / (count - 2)
    slope_t = slope / np.sqrt(variance / x_squares)

    # What each row's residual adds to the error of the slope, and to that of the intercept.
    on_slope = x * residuals / samples.spread(x_squares)
    influences = on_slope, residuals / samples.spread(count) - samples.spread(x_mean) * on_slope
    lags = (4 * (weeks / 100) ** (2 / 9)).astype(np.int64)  # Newey and West (1994)
    if pools:
        correction = weeks / (weeks - 1) * (count - 1) / (count - 2)
        by_week = (np.add.reduceat(each, np.flatnonzero(is_new_week)) for each in influences)
        robust = [correction * _Samples(weeks).sum(each * each) for each in by_week]
    else:
        robust = [count / (count - 2) * _newey_west(each, samples, lags) for each in influences]
    slope_robust_t = slope / np.sqrt(robust[0])
    return {
        **({} if pools else {"lags": lags}),
        "intercept": intercept,
        "slope": slope,
        "intercept_t": intercept / np.sqrt(variance * (1 / count + x_mean**2 / x_squares)),
        "slope_t": slope_t,
        "slope_p_value": 2 * scipy.special.stdtr(count - 2, -np.abs(slope_t)),
        "intercept_robust_t": intercept / np.sqrt(robust[1]),
        "slope_robust_t": slope_robust_t,
        "slope_robust_p_value": 2
        * scipy.special.stdtr(weeks - (1 if pools else 2), -np.abs(slope_robust_t)),
        "r_squared": 1 - unexplained / samples.sum(y * y),
    }


def _newey_west(influence: Floats, samples: _Samples, lags: Integers) -> Floats:
    products = influence * influence
    total = samples.sum(products)
    for lag in range(1, lags.max(initial=0) + 1):
        np.multiply(influence[lag:], influence[:-lag], out=products[lag:])
        for place in range(lag):  # a sample's first rows would pair with another sample's last
            products[samples.starts[samples.sizes > place] + place] = 0
        total += 2 * np.maximum(1 - lag / (lags + 1), 0) * samples.sum(products)
    return total
