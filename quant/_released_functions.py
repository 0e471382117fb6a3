"""Released functions of `gregas.quant` that users' scripts may import. We call none of them."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from gregas.quant.option_returns.claims import CLAIMS, Claim, evidence_by_week
from gregas.quant.option_returns.regression import regress_samples
from gregas.quant.option_returns.statistics import MeanInterval, mean_intervals
from gregas.quant.paper_portfolios.scores import _compare, _daily_sums, monthly_sums, score_months
from gregas.quant.support.arrays import Floats, Integers
from gregas.quant.var.scenarios import _OK, STATUSES, Scenarios, complete_vol_changes


def score_options(option_var: pl.DataFrame) -> list[dict[str, object]]:
    """Mean Lopez scores of long delta-gamma VaR without and with theta, and their difference.

    `option_var` has one row per date, ticker, expiry and confidence, with the LABELS, price, pnl
    and the wide VaR columns. The result has a row per GROUP, with 'all' for what is pooled over.
    """
    return score_months(monthly_sums(option_var))


def compare_means(without: Floats, with_theta: Floats, dates: np.ndarray) -> dict[str, object]:
    """Test that two scores of the same observations have one mean; None where nothing varies.

    The two-sample test takes all scores as independent. The paired one uses each observation's
    difference, with a standard error clustered by date. t is negative where theta scores better.

    >>> without, with_theta = np.array([1.0, 0.0, 1.0, 1.0]), np.array([0.0, 0.0, 1.0, 0.0])
    >>> tests = compare_means(without, with_theta, dates=np.array([1, 1, 2, 3]))
    >>> tests["days"], round(tests["two_sample_t"], 2), round(tests["paired_t"], 2)
    (3, -1.41, -2.31)
    """
    by_day = _daily_sums(without, with_theta, np.unique(dates, return_inverse=True)[1])
    return _compare(*by_day.sum(axis=1).tolist())


def weekly_evidence(
    options: pl.DataFrame, straddles: pl.DataFrame, returns: str
) -> dict[Claim, Floats]:
    """Each claim's weekly values for one underlying, from the column named by `returns`.

    Both frames are sorted by date and have risk_free_return. `options` is sorted by expiry within
    a date, and also has type, bucket and underlying_return. Weeks with no evidence are left out.
    """
    weeks = np.union1d(options["date"].to_physical(), straddles["date"].to_physical())
    (series,) = evidence_by_week(options, straddles, (returns,), weeks)
    return {claim: each[~np.isnan(each)] for claim, each in zip(CLAIMS, series, strict=True)}


def mean_interval(weekly: Floats, confidence: float) -> MeanInterval:
    """Interval for the mean of a skewed series with one value per week, in date order.

    A studentised bootstrap of blocks of consecutive weeks, which leans toward the long tail.
    Each end is widened to Student's where that is further out.
    """
    return mean_intervals([weekly], confidence)[0]


def regress_on_vega(
    excess_return: Floats, vega: Floats, week: Integers, *, is_pooled: bool
) -> dict[str, float | int | str]:
    """`regress_samples` on one sample, with only the statistics that it has."""
    found = regress_samples(excess_return, vega, week, np.array([len(week)]), is_pooled=is_pooled)
    return {name: value for name, value in found.row(0, named=True).items() if value is not None}


def joint_scenarios(factors: pl.DataFrame, underlyings: Sequence[str]) -> Scenarios:
    """The dates on which all `underlyings` have a return, from one window of risk_factors rows."""
    rows = (
        factors.filter(pl.col("underlying").is_in(list(underlyings)))
        .drop_nulls("standardised_return")
        .filter(pl.len().over("date") == len(set(underlyings)))
        .sort("date")
    )
    dates = rows["date"].unique(maintain_order=True).to_numpy()
    returns, changes = np.empty((2, dates.size, len(underlyings)))
    worst = _OK
    for column, underlying in enumerate(underlyings):
        own = rows.filter(underlying=underlying)
        returns[:, column] = moves = own["standardised_return"].to_numpy(writable=True)
        observed = own["implied_vol_change"].to_numpy(writable=True)
        changes[:, column], status = complete_vol_changes(moves, observed)
        worst = max(worst, status)
    return Scenarios(dates, returns, changes, STATUSES[worst])
