"""Backtests of one portfolio: a single time series per method, to which the exact tests apply."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from gregas.quant.backtest import statistics
from gregas.quant.backtest.verdicts import TRANSITIONS, Rules, judge_rates, with_verdicts
from gregas.quant.support.arrays import Floats
from gregas.quant.support.session_windows import runs
from gregas.quant.var.delta_gamma import EXCEPTION_MARGIN

CONTEST = ["horizon_days", "confidence"]
SERIES = [*CONTEST, "method", "vol_source"]
_FLAGS = ("failed", "is_common", "is_pending", "falls")
_TESTED = ("date", "var", "pnl", "expected_shortfall", "lopez", "quantile_loss", *_FLAGS)


def backtest_portfolio(
    forecasts: pl.DataFrame, rules: Rules, scale: str = "scale", by: Sequence[str] = ()
) -> pl.DataFrame:
    """Turn one portfolio's forecasts into a `var_backtests` row per method, level and horizon.

    Args:
        forecasts: date, method, vol_source, confidence, var (a positive loss; null for no
            forecast), pnl (null if unknown) and the `scale` column. Optional: expected_shortfall;
            horizon_days (1 without it); pnl_status, where 'pending' marks an outcome still to come
            (without it, the unknown outcomes after the last known one are pending).
        rules: How to judge.
        scale: The column of which losses are scored as fractions, such as gross value. Days on
            which it is not positive count in the tests but not in the scores.
        by: Columns that tell several portfolios apart, each of which is tested on its own.

    With a horizon of h sessions only every h-th date is used, so that outcomes do not overlap.
    With no forecast at all the result is an empty frame.

    >>> import datetime as dt
    >>> dates = pl.date_range(dt.date(2024, 1, 1), dt.date(2024, 4, 9), eager=True)
    >>> forecasts = pl.DataFrame({"date": dates}).with_columns(
    ...     method=pl.lit("mine"), vol_source=pl.lit("implied"), confidence=0.95, var=1.0, scale=1.0
    ... ).with_columns(pnl=pl.Series([-2.0] * 4 + [0.0] * 96))
    >>> backtest_portfolio(forecasts, Rules()).select("exceptions", "verdict").row(0)
    (4, 'consistent')
    """
    rows = _prepare(forecasts, scale, by)
    if rows.is_empty():
        return pl.DataFrame()
    tested = rows.with_columns(pl.col(_FLAGS).fill_null(False))
    arrays, found = {name: tested[name].to_numpy() for name in _TESTED}, []
    for series in runs(rows, *by, *SERIES).iter_rows(named=True):
        own = slice(series.pop("start"), series.pop("stop"))
        found.append(_test_series({name: it[own] for name, it in arrays.items()}, series, rules))
    results = pl.DataFrame(
        found,
        infer_schema_length=None,
        schema_overrides={"first_date": pl.Date, "last_date": pl.Date},
    )
    labels = ("type", "side", "moneyness_bucket", "maturity_bucket")
    return with_verdicts(results, [*by, *CONTEST], rules).with_columns(
        *(pl.lit("all").alias(label) for label in labels),
        breakdown=pl.lit("total"),
        is_pooled=False,
        traffic_light=pl.when(pl.col("verdict") != "too_little_data").then("traffic_light"),
    )


def backtest_by_regime(
    forecasts: pl.DataFrame, rules: Rules, scale: str = "scale", by: Sequence[str] = ()
) -> pl.DataFrame:
    """The observations of `backtest_portfolio`, split by the `regime` column of `forecasts`.

    A row has SERIES, regime, first_date, last_date and the columns of `judge_rates`.
    """
    rows = (
        _prepare(forecasts, scale, by)
        .filter(pl.col("pnl").is_not_null())
        .group_by(*by, *SERIES, "regime", maintain_order=True)
        .agg(
            days=pl.len(),
            first_date=pl.min("date"),
            last_date=pl.max("date"),
            observations=pl.len(),
            exceptions=pl.sum("failed"),
        )
    )
    ends = [
        statistics.binomial_interval(days, exceptions, rules.significance)
        for days, exceptions in rows.select("days", "exceptions").iter_rows()
    ]
    schema = {"rate_low": pl.Float64, "rate_high": pl.Float64}
    return judge_rates(rows.hstack(pl.DataFrame(ends, schema, orient="row")), rules)


def _prepare(forecasts: pl.DataFrame, scale: str, by: Sequence[str]) -> pl.DataFrame:
    date, var, pnl = pl.col("date"), pl.col("var"), pl.col("pnl")
    is_trailing = date > date.filter(pnl.is_not_null()).max().over(*by, "horizon_days")
    defaults = {
        "horizon_days": pl.lit(1),
        "expected_shortfall": pl.lit(None),
        "pnl_status": pl.when(is_trailing.fill_null(True)).then(pl.lit("pending")),
    }
    rows = forecasts.fill_nan(None)
    for name, default in defaults.items():
        if name not in rows.columns:
            rows = rows.with_columns(default.alias(name))
    if rows.select(*by, "date", *SERIES).is_duplicated().any():
        raise ValueError("forecasts repeat a date for one method: pass one portfolio at a time")

    excess = pl.when(pl.col(scale) > 0).then((-pnl - var) / pl.col(scale))
    failed = -pnl > var + EXCEPTION_MARGIN
    rivals = pl.struct("method", "vol_source").n_unique().over(*by, *CONTEST)
    return (
        rows.with_columns(pl.col("var", "pnl", "expected_shortfall", scale).cast(pl.Float64))
        .filter(var.is_not_null())
        .filter((date.rank("dense").over(*by, "horizon_days") - 1) % pl.col("horizon_days") == 0)
        .sort(*by, *SERIES, "date")
        .with_columns(
            failed=failed,
            lopez=failed * (1 + excess**2),
            quantile_loss=(failed - (1 - pl.col("confidence"))) * excess,
            is_pending=pnl.is_null() & pl.col("pnl_status").cast(pl.String).eq_missing("pending"),
            falls=var
            < var.shift().over(*by, "horizon_days", "method", "vol_source", "date")
            - EXCEPTION_MARGIN,
        )
        .with_columns(
            is_common=pl.col("quantile_loss").count().over(*by, *CONTEST, "date") == rivals
        )
    )


def _test_series(series: dict[str, Any], labels: dict[str, Any], rules: Rules) -> dict[str, Any]:
    """`series` has an array for each of _TESTED, in order of date."""
    is_observed = ~np.isnan(series["pnl"])
    observed = {name: values[is_observed] for name, values in series.items()}
    failed, dates = observed["failed"], observed["date"]
    common = observed["quantile_loss"][observed["is_common"]]
    transitions = statistics.count_transitions(failed)
    pending = int(series["is_pending"].sum())
    row = {
        **labels,
        "observations": failed.size,
        "days": failed.size,
        "exceptions": int(failed.sum()),
        "no_quote": is_observed.size - failed.size - pending,
        "pending": pending,
        "negative": int((series["var"] < 0).sum()),
        "falling": int(series["falls"].sum()),
        **dict(zip(TRANSITIONS, transitions, strict=True)),
        "first_date": dates[0].item() if dates.size else None,
        "last_date": dates[-1].item() if dates.size else None,
        "lopez_score": _mean(observed["lopez"]),
        "quantile_loss": _mean(observed["quantile_loss"]),
        "common_observations": common.size,
        "common_quantile_loss": _mean(common),
    }
    days, exceptions, rate = failed.size, row["exceptions"], 1 - row["confidence"]
    coverage = float(statistics.coverage_lr(days, exceptions, rate))
    independence = float(statistics.independence_lr(*transitions))
    waits, waits_p_value = statistics.time_between_failures(failed, rate)
    shortfall, shortfall_p_value = statistics.shortfall_test(
        -observed["pnl"], observed["var"], observed["expected_shortfall"], rate
    )
    low, high = statistics.binomial_interval(days, exceptions, rules.significance)
    tests = {
        "rate_low": low,
        "rate_high": high,
        "kupiec_lr": coverage,
        "kupiec_p_value": statistics.coverage_p_value(days, exceptions, rate),
        "independence_lr": independence,
        "independence_p_value": statistics.independence_p_value(days, exceptions, independence),
        "conditional_coverage_lr": coverage + independence,
        "conditional_coverage_p_value": statistics.conditional_coverage_p_value(
            days, rate, coverage + independence
        ),
        "time_between_failures_lr": waits,
        "time_between_failures_p_value": waits_p_value,
        "shortfall_ratio": shortfall,
        "shortfall_p_value": shortfall_p_value,
    }
    recent = failed[-rules.basel_days :]
    return {
        **row,
        **(tests if days else dict.fromkeys(tests, np.nan)),
        "basel_observations": recent.size,
        "basel_exceptions": int(recent.sum()),
        "traffic_light": statistics.basel_zone(recent.size, int(recent.sum()), rate),
    }


def _mean(values: Floats) -> float:
    """In numpy, whose order of summation does not depend on how the series is chunked."""
    known = values[~np.isnan(values)]
    return float(known.mean()) if known.size else np.nan
