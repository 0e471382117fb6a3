"""What splits and dividends did to one share between two dates."""

import numpy as np
import polars as pl

from gregas.quant.markets import Market
from gregas.quant.support.arrays import as_days

__all__ = ["SPLIT_DOUBTS", "corporate_events", "follows_jump", "has_jump", "with_events"]

# The statuses of a return across which the number of shares may have changed unrecorded.
SPLIT_DOUBTS = ("possible_split", "unknown_split")


def corporate_events(dividends: pl.DataFrame, splits: pl.DataFrame) -> pl.DataFrame:
    """underlying, ex_date, amount and factor, in order.

    Both frames have ticker and ex_date; `dividends` adds amount, and `splits` factor.
    """
    keys = ["ticker", "ex_date"]
    return (
        dividends.select(*keys, "amount")
        .join(splits.select(*keys, "factor"), on=keys, how="full", coalesce=True)
        .with_columns(pl.col("amount").fill_null(0.0), pl.col("factor").fill_null(1.0))
        .sort(keys)
        .rename({"ticker": "underlying"})
    )


def with_events(rows: pl.DataFrame, events: pl.DataFrame, after: str, through: str) -> pl.DataFrame:
    """Add `factor` and `dividend`: the shares and cash that one share of `underlying` became.

    They cover the ex-dates later than the column `after` (none if it is null), up to `through`.
    A dividend that goes ex with a split is paid on the old shares.
    """
    factor, dividend = np.ones(rows.height), np.zeros(rows.height)
    spans = rows.select("underlying", after=after, through=through).with_row_index().drop_nulls()
    own_events = events.partition_by("underlying", as_dict=True)
    for key, own in spans.partition_by("underlying", as_dict=True).items():
        if key not in own_events:
            continue
        dates, amounts, factors = (
            own_events[key][name].to_numpy() for name in ("ex_date", "amount", "factor")
        )
        index = own["index"].to_numpy()
        first, stop = (
            np.searchsorted(dates, as_days(own[name]), side="right")
            for name in ("after", "through")
        )
        for step in range((stop - first).max()):
            is_open = first + step < stop
            row, event = index[is_open], first[is_open] + step
            dividend[row] += amounts[event] * factor[row]
            factor[row] *= factors[event]
    return rows.with_columns(factor=pl.Series(factor), dividend=pl.Series(dividend))


def has_jump(rows: pl.DataFrame, prices: pl.DataFrame, after: str, through: str) -> pl.Series:
    """Whether each row's underlying has one of `SPLIT_DOUBTS` in `prices` between its dates."""
    jumps = prices.filter(pl.col("return_status").is_in(SPLIT_DOUBTS)).select(
        underlying="ticker", ex_date="date", amount=1.0, factor=1.0
    )
    return with_events(rows, jumps.sort("ex_date"), after, through)["dividend"] > 0


def has_doubted_split(rows: pl.DataFrame, prices: pl.DataFrame, events: pl.DataFrame) -> pl.Series:
    """Whether a split between each row's `since` and `date` left a jump in the prices."""
    splits = events.filter(pl.col("factor") != 1).select(ticker="underlying", date="ex_date")
    return has_jump(rows, prices.join(splits, on=splits.columns, how="semi"), "since", "date")


def follows_jump(rows: pl.DataFrame, prices: pl.DataFrame, market: Market, back: int) -> pl.Series:
    """The same, for each row's date and the `back` sessions before it."""
    since = pl.Series(market.shift(rows["date"], -back - 1))
    return has_jump(rows.with_columns(since=since), prices, "since", "date")
