"""The test of the exception rate alone, for many series of forecasts at once."""

from functools import lru_cache

import polars as pl

from gregas.quant.backtest import statistics
from gregas.quant.backtest.verdicts import Rules, judge_rates

_TESTS = pl.Schema(dict.fromkeys(("rate_low", "rate_high", "kupiec_p_value"), pl.Float64))


def coverage_tests(forecasts: pl.DataFrame, series: list[str], rules: Rules) -> pl.DataFrame:
    """A row for each of the `series`, with its counts, interval, Kupiec's test and verdict.

    `forecasts` has portfolio, horizon_days and confidence, which are among `series`, with date and
    is_exception. With a horizon of h only every h-th date is used, so that no outcomes overlap.
    """
    date, outcome = pl.col("date"), pl.col("is_exception")
    place = date.rank("dense").over("portfolio", "horizon_days") - 1
    tested = date.filter(outcome.is_not_null())
    counts = (
        forecasts.filter(place % pl.col("horizon_days") == 0)
        .group_by(series)
        .agg(
            first_date=tested.min(),
            last_date=tested.max(),
            observations=outcome.count().cast(pl.Int64),
            exceptions=outcome.sum().cast(pl.Int64),
        )
        .sort(series)
    )
    tests = [
        _tests(*each, rules.significance)
        for each in counts.select("observations", "exceptions", "confidence").iter_rows()
    ]
    counts = counts.hstack(pl.DataFrame(tests, _TESTS, orient="row"))
    return judge_rates(counts.with_columns(days="observations"), rules).drop("days")


@lru_cache(4096)
def _tests(
    days: int, exceptions: int, confidence: float, significance: float
) -> tuple[float | None, ...]:
    if not days:
        return (None,) * len(_TESTS)
    low, high = statistics.binomial_interval(days, exceptions, significance)
    return low, high, statistics.coverage_p_value(days, exceptions, 1 - confidence)
