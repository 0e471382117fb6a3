"""The portfolios' calls on their own: Lopez scores, and whether theta changes their mean.

The tests need only sums over dates, so months that are over are kept as their sums.
"""

import numpy as np
import polars as pl
import scipy

from gregas.quant.support.arrays import Floats, Integers
from gregas.quant.var.delta_gamma import EXCEPTION_MARGIN, VOL_SOURCES

LABELS = ["underlying", "moneyness_bucket", "maturity_bucket"]
GROUP = [*LABELS, "vol_source", "confidence"]
POOLED_OVER = ((), ("maturity_bucket",), ("underlying", "maturity_bucket"))
# n is a date's number of scores, and d the sum of their differences.
_SUMS = ("days", "n", "without", "with_theta", "squares", "d", "n_n", "n_d", "d_d")
_ROUNDING = 1e-13  # a variance this small beside its raw sum of squares is zero


def monthly_sums(option_var: pl.DataFrame) -> pl.DataFrame:
    """A row for each GROUP and month, from the rows that `score_options` takes."""
    ordered = option_var.sort("date", "underlying", "ticker", "expiry")
    scores = pl.concat(
        ordered.select(
            "date",
            *(pl.lit("all").alias(label) if label in pooled else label for label in LABELS),
            "confidence",
            vol_source=pl.lit(source),
            month=pl.col("date").dt.month_start(),
            without=_lopez(f"delta_gamma__{source}__long"),
            with_theta=_lopez(f"delta_gamma_theta__{source}__long"),
        )
        for pooled in POOLED_OVER
        for source in VOL_SOURCES
    ).drop_nulls()
    days, day = _numbered(scores, [*GROUP, "month", "date"])
    by_day = _daily_sums(scores["without"].to_numpy(), scores["with_theta"].to_numpy(), day)
    months, month = _numbered(days, [*GROUP, "month"])
    return months.with_columns(
        pl.Series(name, np.bincount(month, each), pl.Float64)
        for name, each in zip(_SUMS, by_day, strict=True)
    )


def score_months(sums: pl.DataFrame) -> list[dict[str, object]]:
    """`score_options`, from the `monthly_sums` of any number of months."""
    sums = sums.sort("month")
    groups, group = _numbered(sums, GROUP)
    totals = np.array([np.bincount(group, sums[name].to_numpy()) for name in _SUMS])
    return [
        labels | _compare(*own)
        for labels, own in zip(groups.iter_rows(named=True), totals.T.tolist(), strict=True)
    ]


def _numbered(rows: pl.DataFrame, by: list[str]) -> tuple[pl.DataFrame, Integers]:
    """The distinct values of `by` in order, and each row's number among them.

    numpy then adds the rows up in their order, so the last bits never depend on other rows.
    """
    distinct = rows.select(by).unique().sort(by)
    found = rows.select(by).join(distinct.with_row_index(), on=by, maintain_order="left")
    return distinct, found["index"].cast(pl.Int64).to_numpy()


def _lopez(column: str) -> pl.Expr:
    loss, var = -pl.col("pnl"), pl.col(column)
    return (loss > var + EXCEPTION_MARGIN) * (1 + ((loss - var) / pl.col("price")) ** 2)


def _daily_sums(without: Floats, with_theta: Floats, day: Integers) -> Floats:
    """The _SUMS of each day."""
    n, d = np.bincount(day), np.bincount(day, with_theta - without)
    scores = (np.bincount(day, each) for each in (without, with_theta, without**2 + with_theta**2))
    return np.array([np.ones(n.size), n, *scores, d, n * n, n * d, d * d])


def _compare(*sums: float) -> dict[str, object]:
    days, n, without, with_theta, squares, d, n_n, n_d, d_d = sums
    mean = d / n
    within = _centred(squares, (without**2 + with_theta**2) / n)
    between_days = _centred(d_d, 2 * mean * n_d - mean**2 * n_n)
    return {
        "observations": int(n),
        "days": int(days),
        "lopez_delta_gamma": without / n,
        "lopez_delta_gamma_theta": with_theta / n,
        **_t_test("two_sample", mean, within / n / max(n - 1, 1), 2 * n - 2),
        **_t_test("paired", mean, between_days / n**2 * days / max(days - 1, 1), days - 1),
    }


def _centred(squares: float, of_the_mean: float) -> float:
    return squares - of_the_mean if squares - of_the_mean > _ROUNDING * squares else 0.0


def _t_test(name: str, mean: float, variance: float, freedom: float) -> dict[str, float | None]:
    if freedom < 1 or variance <= 0:
        return {f"{name}_t": None, f"{name}_p_value": None}
    t = float(mean / np.sqrt(variance))
    return {f"{name}_t": t, f"{name}_p_value": float(2 * scipy.special.stdtr(freedom, -abs(t)))}
