"""The series behind the portfolios of Barbedo, Araújo and Lemgruber (2003).

Like theirs, these are chosen after the fact, knowing which went on trading. The portfolios
are a test of a VaR method, not something that could have been bought.
"""

import datetime as dt
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from gregas.quant.support.arrays import Days, Flags

Chosen = list[list[int]]  # for each underlying, indices into its candidates


class Limits(NamedTuple):
    max_series: int
    min_days: int
    max_portfolios: int


class Candidates(NamedTuple):
    """One underlying's calls of one expiry, the most traded first."""

    underlying: str
    expiry: dt.date
    tickers: list[str]
    dates: list[Days]  # for each ticker, the days on which it has a forecast


class Sample(NamedTuple):
    """Equally many series of each underlying, and the days on which all have a forecast."""

    month: dt.date
    status: str  # ok; capped, if max_portfolios kept series out; too_few_days, with no series
    legs: list[tuple[str, str, dt.date]]  # underlying, ticker, expiry; by underlying
    series: int  # per underlying
    dates: Days


def candidates_by_month(calls: pl.DataFrame) -> dict[dt.date, Candidates]:
    """One underlying's candidates, from its rows of date, underlying, ticker, expiry and trades.

    Of several expiries in a month, the one with the most rows stands for it.
    """
    expiries = (
        calls.group_by("underlying", "expiry", "ticker")
        .agg(pl.col("date").sort().cast(pl.Int32), pl.sum("trades"), days=pl.len())
        .sort("trades", "days", "ticker", descending=[True, True, False])
        .group_by("underlying", "expiry")
        .agg("ticker", "date", pl.sum("days"))
        .sort("days", "expiry", descending=[True, False])
        .with_columns(month=pl.col("expiry").dt.month_start())
        .unique("month", keep="first")
    )
    return {
        month: Candidates(
            underlying, expiry, tickers, [np.array(d, "datetime64[D]") for d in dates]
        )
        for underlying, expiry, tickers, dates, _, month in expiries.iter_rows()
    }


def select_samples(underlyings: list[dict[dt.date, Candidates]], limits: Limits) -> list[Sample]:
    """A sample for each month in which all the underlyings have an expiry."""
    months = sorted(set.intersection(*(set(each) for each in underlyings)))
    return [_select(month, [each[month] for each in underlyings], limits) for month in months]


def _select(month: dt.date, pools: list[Candidates], limits: Limits) -> Sample:
    dates = np.unique(np.concatenate(pools[0].dates))
    traded = [_traded_on(dates, pool) for pool in pools]
    sample = Sample(month, "too_few_days", [], 0, dates[:0])
    for chosen, is_common in _rounds(traded):
        series = len(chosen[0])
        if series > limits.max_series or is_common.sum() < limits.min_days:
            break
        if series ** len(pools) > limits.max_portfolios:
            return sample._replace(status="capped")
        legs = [
            (pool.underlying, pool.tickers[index], pool.expiry)
            for pool, indices in zip(pools, chosen, strict=True)
            for index in indices
        ]
        sample = Sample(month, "ok", legs, series, dates[is_common])
    return sample


def _traded_on(dates: Days, pool: Candidates) -> Flags:
    """By ticker and date, whether it has a forecast."""
    days = np.concatenate(pool.dates)
    ticker = np.repeat(np.arange(len(pool.dates)), [each.size for each in pool.dates])
    is_wanted = np.isin(days, dates)
    traded = np.zeros((len(pool.dates), dates.size), np.bool_)
    traded[ticker[is_wanted], dates.searchsorted(days[is_wanted])] = True
    return traded


def _rounds(traded: list[Flags]) -> Iterator[tuple[Chosen, Flags]]:
    """Each round adds to every underlying the series that keeps the most days in common."""
    is_common = np.all([each.any(axis=0) for each in traded], axis=0)
    chosen: Chosen = [[] for _ in traded]
    for _ in range(min(len(each) for each in traded)):
        for each, indices in zip(traded, chosen, strict=True):
            kept = (each & is_common).sum(axis=1)
            kept[indices] = -1
            indices.append(int(kept.argmax()))  # a tie goes to the most traded
            is_common = is_common & each[indices[-1]]
        yield chosen, is_common
