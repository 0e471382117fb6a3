"""The portfolios' calls on their own: Lopez scores, and whether theta changes their mean."""

import numpy as np
import polars as pl
from scipy import special

from gregas.quant.support.arrays import Floats
from gregas.quant.var.delta_gamma import EXCEPTION_MARGIN, VOL_SOURCES

LABELS = ["underlying", "moneyness_bucket", "maturity_bucket"]
GROUP = [*LABELS, "vol_source", "confidence"]
POOLED_OVER = ((), ("maturity_bucket",), ("underlying", "maturity_bucket"))


def score_options(option_var: pl.DataFrame) -> list[dict[str, object]]:
    """Mean Lopez scores of long delta-gamma VaR without and with theta, and their difference.

    `option_var` has one row per date, ticker, expiry and confidence, with the LABELS, price, pnl
    and the wide VaR columns. The result has a row per GROUP, with 'all' for what is pooled over.
    """
    scores = pl.concat(
        option_var.sort("date", "underlying", "ticker", "expiry").select(
            "date",
            *LABELS,
            "confidence",
            vol_source=pl.lit(source),
            without=_lopez(f"delta_gamma__{source}__long"),
            with_theta=_lopez(f"delta_gamma_theta__{source}__long"),
        )
        for source in VOL_SOURCES
    ).drop_nulls()
    return [
        dict(zip(GROUP, group, strict=True))
        | compare_means(*(rows[name].to_numpy() for name in ("without", "with_theta", "date")))
        for pooled in POOLED_OVER
        for group, rows in scores.with_columns(pl.lit("all").alias(label) for label in pooled)
        .sort(GROUP, maintain_order=True)
        .group_by(GROUP, maintain_order=True)
    ]


def _lopez(column: str) -> pl.Expr:
    loss, var = -pl.col("pnl"), pl.col(column)
    return (loss > var + EXCEPTION_MARGIN) * (1 + ((loss - var) / pl.col("price")) ** 2)


def compare_means(without: Floats, with_theta: Floats, dates: np.ndarray) -> dict[str, object]:
    """Test that two scores of the same observations have one mean; None where nothing varies.

    The two-sample test takes all scores as independent. The paired one uses each observation's
    difference, with a standard error clustered by date. t is negative where theta scores better.

    >>> without, with_theta = np.array([1.0, 0.0, 1.0, 1.0]), np.array([0.0, 0.0, 1.0, 0.0])
    >>> tests = compare_means(without, with_theta, dates=np.array([1, 1, 2, 3]))
    >>> tests["days"], round(tests["two_sample_t"], 2), round(tests["paired_t"], 2)
    (3, -1.41, -2.31)
    """
    # statsmodels' ttest_ind and clustered OLS agree to 2e-15, but took five times as long on 1,000
    # scores and changed the last digits of nine in ten t-statistics, which are stored.
    count, differences = without.size, with_theta - without
    mean = differences.mean()
    by_date = np.bincount(np.unique(dates, return_inverse=True)[1], differences - mean)
    days = by_date.size
    spread = (without.var() + with_theta.var()) / max(count - 1, 1)
    clustered = (by_date**2).sum() / count**2 * days / max(days - 1, 1)
    return {
        "observations": count,
        "days": days,
        "lopez_delta_gamma": float(without.mean()),
        "lopez_delta_gamma_theta": float(with_theta.mean()),
        **_t_test("two_sample", mean, spread, 2 * count - 2),
        **_t_test("paired", mean, clustered, days - 1),
    }


def _t_test(name: str, mean: float, variance: float, freedom: int) -> dict[str, float | None]:
    if freedom < 1 or variance <= 0:
        return {f"{name}_t": None, f"{name}_p_value": None}
    t = float(mean / np.sqrt(variance))
    return {f"{name}_t": t, f"{name}_p_value": float(2 * special.stdtr(freedom, -abs(t)))}
