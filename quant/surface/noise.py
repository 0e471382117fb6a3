"""What each quote can tell: its prices in units of spot, and the variance of their errors.

A last trade was made some time before the close: with n trades, 1 / (n + 1) of the session on
average. Its error has a part in volatility and a part in delta times the spot's move since. A mid
is as of the close, and is as good as its spread is tight. A lone bid or ask is only a bound.
"""

from typing import Any

import numpy as np
import polars as pl

from gregas.quant.support.arrays import Floats

VOL_NOISE = (0.02, 0.01)  # of a trade and of a book, as shares of the volatility
# eSSVI ties the wings to the bend, and real wings are steeper. Lest they spoil the middle, this
# share of the volatility is added to the noise for each squared deviation from the forward.
WING_NOISE = 0.035

_CENT = 0.01
_USUAL_TRADES = 1.5  # where the count is unknown
_LEAST_NOISE = 5e-5  # of spot
_SESSION_SHARE = 0.5  # of a day's variance: what falls within the session and off its trend
_LAGS = (0.005, 0.002)  # of a day's variance, from even the last trade, and the book, to the close
_SPREAD_NOISE = 0.3  # of the spread; a price anywhere within it has 0.29


def ratio(top: pl.Expr, bottom: pl.Expr) -> pl.Expr:
    """polars divides by a constant column through its reciprocal, so the last bit of a plain
    quotient depends on what else is in the batch."""
    return top * (1 / bottom)


def sound_prices() -> dict[str, pl.Expr]:
    """close, bid and ask, null where zero or crossed. A close with no volume is an old one."""
    is_traded = (pl.col("quantity").fill_null(1) > 0) & (pl.col("trades").fill_null(1) > 0)
    is_crossed = ((pl.col("bid") > pl.col("ask")) & (pl.col("ask") > 0)).fill_null(False)
    return {
        name: pl.when(is_sound, pl.col(name) > 0).then(name)
        for name, is_sound in (("close", is_traded), ("bid", ~is_crossed), ("ask", ~is_crossed))
    }


def observations(quotes: pl.DataFrame) -> dict[str, Any]:
    """The fields of the solver's record for each quote; in pairs, for the trade and for the book.

    `quotes` has is_call, is_american_put, strike, trades, discount, its own spot, the columns of
    `sound_prices`, and day_variance: that of the day's log return.
    """

    def column(name: str) -> Floats:
        return quotes[name].cast(pl.Float64).to_numpy()

    spot, discount = column("spot"), column("discount")
    close, bid, ask = column("close"), column("bid"), column("ask")
    cents = np.where(np.isnan(close), np.fmax(bid, ask), close) / _CENT
    tick = np.where(np.abs(cents - cents.round()) < 1e-6, _CENT, 0.0)
    is_two_sided = ~np.isnan(bid + ask)
    mid, spread = (bid + ask) / 2, np.where(is_two_sided, ask - bid, 0.0)
    bid, ask = np.where(is_two_sided, mid, bid), np.where(is_two_sided, mid, ask)
    # An option that traded at one tick may be worth anything less.
    low, high = np.array([np.where(close <= tick, np.nan, close), bid]), np.array([close, ask])
    age = 1 / (quotes["trades"].cast(pl.Float64).fill_null(_USUAL_TRADES).to_numpy() + 1)
    lags = np.array([_SESSION_SHARE * age + _LAGS[0], np.full_like(age, _LAGS[1])])
    strike = column("strike") * discount / spot
    return {
        "sign": 2 * column("is_call") - 1,
        "strike": strike,
        "log_strike": np.log(strike),
        "age": age,
        "low": np.fmax(low / spot, -np.inf).T,
        "high": np.fmin(high / spot, np.inf).T,
        "half_spread": spread / spot / 2,
        "noise": (_LEAST_NOISE**2 + np.outer(spread / spot, (0.0, _SPREAD_NOISE)) ** 2),
        "spot_noise": (lags * column("day_variance")).T,
        "tick_noise": (tick / spot / 2) ** 2,
        # Early exercise is worth at most the interest on the strike.
        "exercise_noise": column("is_american_put") * (1 - discount),
    }
