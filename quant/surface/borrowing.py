"""Finds the shares that are hard to borrow, whose forwards lie well below plain carry.

Buying a call and selling a put buys the share forward. At the call's ask and the put's bid that is
an upper bound on the forward, as of the close. Last trades give a looser one, since the spot may
have moved after them.
"""

import numpy as np
import polars as pl

from gregas.quant.markets import Market
from gregas.quant.support.arrays import Flags
from gregas.quant.surface.chains import DAY, SLICE
from gregas.quant.surface.noise import ratio

_LEAST_GAP, _LEAST_FEE = 0.003, 0.05  # of spot, and a year: ordinary shares show this much
_TRADE_SLACK = 1.5  # daily deviations
_LEAST_PAIRS, _LEAST_SHARE = 3, 0.15  # of the strikes with a call and a put, that must show it


def shows_borrowing_fee(days: pl.DataFrame, quotes: pl.DataFrame, market: Market) -> Flags:
    """For each of `days`, which have day_variance, from their usable `quotes`.

    Where strikes do not fall by dividends, and for an index, a low forward is no sign of it.
    """
    if not market.protects_dividends:
        return np.zeros(days.height, bool)
    # The quotes are in order of strike, so a call and its put are neighbours.
    is_pair = pl.all_horizontal(pl.col(it) == pl.col(it).shift() for it in (*SLICE, "strike")) & (
        pl.col("is_call") != pl.col("is_call").shift()
    )
    second = quotes.select(is_pair).to_series().arg_true().cast(pl.Int64).to_numpy()
    is_call = quotes["is_call"].to_numpy()[second]
    puts = quotes.select("is_american_put", put_bid="bid", put_close="close")[second - is_call]
    pairs = quotes[second - ~is_call].drop("is_american_put").hstack(puts)
    paid = pl.col("strike") * pl.col("discount") - pl.col("spot")
    by_book = ratio(pl.col("ask") - pl.col("put_bid") + paid, pl.col("spot"))
    by_trades = ratio(pl.col("close") - pl.col("put_close") + paid, pl.col("spot"))
    bound = pl.min_horizontal(by_book, by_trades + _TRADE_SLACK * pl.col("day_variance").sqrt())
    is_low = bound < -_LEAST_GAP - _LEAST_FEE * pl.col("years")
    found = (
        pairs.lazy()
        .filter(~pl.col("is_american_put"), ~pl.col("underlying").is_in(sorted(market.indices)))
        .join(days.lazy().select(*DAY, "day_variance"), on=DAY)
        .group_by(DAY)
        .agg(is_shown=(is_low.sum() >= _LEAST_PAIRS) & (is_low.mean() >= _LEAST_SHARE))
        .collect()
    )
    shown = days.select(DAY).join(found, on=DAY, how="left", maintain_order="left")["is_shown"]
    return shown.fill_null(False).to_numpy()
