"""The portfolios of Barbedo, Araújo and Lemgruber (2003), and their backtest.

A portfolio is one call on each underlying of a set, long, at equal money weights restored every
day. Its VaR is the sum over its options, so per unit of value both VaR and P&L are the means of
the options' own, each as a fraction of its price.
"""

import datetime as dt
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from gregas.quant.backtest.tally import Forecasts, Layout, Tally, Variant
from gregas.quant.markets import Market
from gregas.quant.paper_portfolios.selection import Sample
from gregas.quant.support.arrays import Days, Flags, Floats, Integers
from gregas.quant.var.delta_gamma import METHODS, VOL_SOURCES
from gregas.quant.var.sample import MONEYNESS_BUCKETS

VARIANTS = tuple(Variant(method, source, "long") for source in VOL_SOURCES for method in METHODS)
VAR_COLUMNS = [variant.column for variant in VARIANTS]
LEG = ["underlying", "ticker", "expiry"]
MIXED = len(MONEYNESS_BUCKETS)  # the cell of a portfolio whose options are in different buckets


class _Legs(NamedTuple):
    """A sample's options, as fractions of their prices."""

    dates: Days
    combinations: Integers  # portfolio, underlying: an index into the legs
    bucket: Integers  # date, leg
    pnl: Floats  # date, leg
    has_no_quote: Flags  # date, leg
    var: Floats  # date, leg, level, variant


def portfolio_layout(confidences: tuple[float, ...]) -> Layout:
    """How the backtest is broken down: in total and by moneyness, at each confidence level.

    >>> list(portfolio_layout((0.95, 0.99)).breakdowns)
    ['total', 'moneyness']
    """
    return Layout(
        confidences,
        VARIANTS,
        axes={"moneyness_bucket": (*MONEYNESS_BUCKETS, "mixed")},
        breakdowns={"total": (), "moneyness": ("moneyness_bucket",)},
    )


def sampled_options(sample: Sample) -> pl.DataFrame:
    """date, underlying, ticker and expiry of each option of a sample, by date and then by leg."""
    return options_of([sample])


def options_of(samples: list[Sample]) -> pl.DataFrame:
    """The `sampled_options` of each sample in turn."""
    schema = pl.Schema({"underlying": pl.String, "ticker": pl.String, "expiry": pl.Date})
    legs = pl.DataFrame([leg for each in samples for leg in each.legs], schema, orient="row")
    dates, places, first = [np.empty(0, "datetime64[D]")], [np.empty(0, np.int64)], 0
    for each in samples:
        dates.append(np.repeat(each.dates, len(each.legs)))
        places.append(first + np.tile(np.arange(len(each.legs)), each.dates.size))
        first += len(each.legs)
    return pl.DataFrame({"date": np.concatenate(dates)}).hstack(legs[np.concatenate(places)])


def tally_portfolios(
    samples: list[Sample], option_var: pl.DataFrame, market: Market, layout: Layout
) -> Tally:
    """Tally every combination of every sample of one set.

    `option_var` has date, underlying, ticker, expiry, confidence, price, pnl, pnl_status,
    moneyness_bucket and the VAR_COLUMNS. `layout` comes from `portfolio_layout`, and the tally
    goes to `backtest_pooled`.
    """
    tally = Tally.empty(layout)
    for first, forecasts in monthly_forecasts(samples, option_var, market, layout):
        tally.add(forecasts, layout, forecasts.count_before(first))
    return tally


def monthly_forecasts(
    samples: list[Sample], option_var: pl.DataFrame, market: Market, layout: Layout
) -> Iterator[tuple[dt.date, Forecasts]]:
    """Each month's first day, and the forecasts of that month with those of the session before.

    The combinations of all the dates may not fit in memory. Arguments: see `tally_portfolios`.
    """
    all_legs = _arrange(samples, option_var, layout)
    first_ids = np.cumsum([0, *(len(legs.combinations) for legs in all_legs)])
    dates = np.unique(np.concatenate([legs.dates for legs in all_legs]))
    for month in np.unique(dates.astype("datetime64[M]")):
        first, stop = np.array([month, month + 1]).astype("datetime64[D]")
        since = market.shift(first, -1)
        parts = [
            _combine(legs, inside, first_id, market)
            for legs, first_id in zip(all_legs, first_ids, strict=False)
            if (inside := (legs.dates >= since) & (legs.dates < stop)).any()
        ]
        columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
        order = np.argsort(columns[0], kind="stable")
        yield first.item(), Forecasts(*(column[order] for column in columns))


def _arrange(samples: list[Sample], option_var: pl.DataFrame, layout: Layout) -> list[_Legs]:
    levels = pl.DataFrame({"confidence": layout.confidences})
    rows = (
        options_of(samples)
        .join(levels, how="cross", maintain_order="left_right")
        .join(option_var, on=["date", *LEG, "confidence"], how="left", maintain_order="left")
    )
    options = rows.gather_every(levels.height)
    buckets = options["moneyness_bucket"].cast(pl.Enum(MONEYNESS_BUCKETS)).to_physical()
    fractions = rows.select(pl.col(VAR_COLUMNS) / pl.col("price")).to_numpy()
    columns = (
        buckets.cast(pl.Int64).to_numpy(),
        (options["pnl"] / options["price"]).to_numpy(),
        (options["pnl_status"] == "no_quote").to_numpy(),
        fractions.reshape(options.height, levels.height, -1),
    )
    arranged, start = [], 0
    for sample in samples:
        shape = (len(sample.dates), len(sample.legs))
        own, start = slice(start, start + math.prod(shape)), start + math.prod(shape)
        legs = np.arange(len(sample.legs)).reshape(-1, sample.series)
        parts = (each[own].reshape(*shape, *each.shape[1:]) for each in columns)
        arranged.append(_Legs(sample.dates, np.array(list(itertools.product(*legs))), *parts))
    return arranged


def _combine(legs: _Legs, inside: Flags, first_id: int, market: Market) -> Forecasts:
    dates, chosen = legs.dates[inside], legs.combinations
    var = legs.var[inside][:, chosen].mean(axis=2)  # date, portfolio, level, variant
    buckets = legs.bucket[inside][:, chosen]
    cell = np.where((buckets == buckets[..., :1]).all(axis=2), buckets[..., 0], MIXED)
    has_no_quote = np.logical_or.reduce(legs.has_no_quote[inside][:, chosen], axis=2)
    date, portfolio, level = np.indices(var.shape[:3]).reshape(3, -1)
    return Forecasts(
        day=dates.astype(np.int64)[date],
        previous_day=market.shift(dates, -1).astype(np.int64)[date],
        contract=first_id + portfolio,
        level=level,
        cell=cell[date, portfolio],
        scale=np.ones(date.size),
        pnl=legs.pnl[inside][:, chosen].mean(axis=2)[date, portfolio],
        is_pending=~has_no_quote[date, portfolio],
        var=var.reshape(date.size, -1),
    )
