"""The columns that pooled and single-series backtests derive in the same way from their counts."""

from typing import NamedTuple

import polars as pl

from gregas.quant.backtest.statistics import chi_square_p_value, coverage_lr, independence_lr

TRANSITIONS = ("n00", "n01", "n10", "n11")
# A rate this many times the nominal one, or that fraction of it, is a wrong VaR by any standard.
MATERIAL_MULTIPLE = 2


class Rules(NamedTuple):
    """How a backtest is judged."""

    significance: float = 0.05
    min_days: int = 30
    resamples: int = 999
    basel_days: int = 250


def nominal_rate() -> pl.Expr:
    return 1 - pl.col("confidence")


def judge_rates(rows: pl.DataFrame, rules: Rules) -> pl.DataFrame:
    """Add exception_rate, verdict and is_inconclusive, and withhold the intervals of short samples.

    `rows` has confidence, days, observations, exceptions, rate_low and rate_high. A test is
    inconclusive if its interval rules out neither the nominal rate nor a materially wrong one.
    """
    low, high, nominal = pl.col("rate_low"), pl.col("rate_high"), nominal_rate()
    is_judged = (pl.col("days") >= rules.min_days) & low.is_not_null()
    is_wide = (low <= nominal / MATERIAL_MULTIPLE) | (high >= nominal * MATERIAL_MULTIPLE)
    return rows.fill_nan(None).with_columns(
        pl.when(is_judged).then(pl.col("rate_low", "rate_high")),
        exception_rate=(pl.col("exceptions") / pl.col("observations")).fill_nan(None),
        verdict=pl.when(~is_judged)
        .then(pl.lit("too_little_data"))
        .when(low > nominal)
        .then(pl.lit("too_many"))
        .when(high < nominal)
        .then(pl.lit("too_few"))
        .otherwise(pl.lit("consistent")),
        is_inconclusive=~is_judged | (nominal.is_between(low, high) & is_wide),
    )


def with_verdicts(rows: pl.DataFrame, rivals: list[str], rules: Rules) -> pl.DataFrame:
    """Add rates, the verdict, the ranking and the paper's tests to rows of counts.

    Args:
        rows: confidence, days, observations, exceptions, no_quote, pending, negative, falling, the
            TRANSITIONS, rate_low, rate_high and common_quantile_loss.
        rivals: The columns on which the rows that are ranked together agree.
    """
    observations, forecasts = pl.col("observations"), pl.col("forecasts")
    return (
        judge_rates(_with_paper_tests(rows), rules)
        .with_columns(forecasts=observations + pl.col("no_quote") + pl.col("pending"))
        .with_columns(
            no_quote_share=pl.col("no_quote") / (observations + pl.col("no_quote")),
            negative_var_share=pl.col("negative") / forecasts,
            falling_var_share=pl.col("falling") / forecasts,
            method_rank=pl.col("common_quantile_loss").rank("min").over(rivals).cast(pl.Int64),
        )
        .drop("negative", "falling", *TRANSITIONS)
        .fill_nan(None)
    )


def _with_paper_tests(rows: pl.DataFrame) -> pl.DataFrame:
    """The paper rejects at the VaR's own level, and prints IND with no consecutive exceptions."""
    rate = 1 - rows["confidence"].to_numpy()
    coverage = coverage_lr(rows["observations"].to_numpy(), rows["exceptions"].to_numpy(), rate)
    independence = independence_lr(*(rows[name].to_numpy() for name in TRANSITIONS))
    is_observed, is_defined = pl.col("observations") > 0, pl.col("n11") > 0

    def verdict(p_value: str) -> pl.Expr:
        is_rejected = pl.col(p_value) < nominal_rate()
        return pl.when(is_rejected).then(pl.lit("rejected")).otherwise(pl.lit("not_rejected"))

    return rows.with_columns(
        paper_coverage_lr=pl.when(is_observed).then(pl.Series(coverage)),
        paper_coverage_p_value=pl.when(is_observed).then(pl.Series(chi_square_p_value(coverage))),
        paper_independence_lr=pl.when(is_defined).then(pl.Series(independence)),
        paper_independence_p_value=pl.when(is_defined).then(
            pl.Series(chi_square_p_value(independence))
        ),
    ).with_columns(
        paper_coverage_verdict=pl.when(is_observed).then(verdict("paper_coverage_p_value")),
        paper_independence_verdict=pl.when(is_defined)
        .then(verdict("paper_independence_p_value"))
        .when(is_observed)
        .then(pl.lit("IND")),
    )
