"""Whether an underlying was calm or turbulent on a date, by what was known at its close.

The measure is realised volatility, and not GARCH or implied, so that it favours no VaR method.
"""

import datetime as dt

import numpy as np
import polars as pl

from gregas.quant.markets import SESSIONS_PER_YEAR, Market
from gregas.quant.support.arrays import Floats, as_days

REGIMES = ("calm", "normal", "turbulent", "unknown")
VOL_SESSIONS, FEWEST_RETURNS = 21, 15
RANK_SESSIONS, FEWEST_VOLS = 504, 126
SESSIONS_BACK = RANK_SESSIONS + VOL_SESSIONS - 1


def volatility_regimes(
    prices: pl.DataFrame, market: Market, first: dt.date, last: dt.date
) -> pl.DataFrame:
    """date, underlying, realised_vol, vol_rank and regime, for each session from first to last.

    `prices` has date, ticker, log_return and return_status, from SESSIONS_BACK before `first`.
    The rank is the share of the earlier RANK_SESSIONS with a lower volatility, ties counting half.
    Its thirds are the regimes.
    """
    days = market.sessions(market.shift(first, -SESSIONS_BACK), last)
    tickers = prices["ticker"].unique().sort()
    known = prices.filter(
        pl.col("date").is_in(pl.Series(days).implode()), pl.col("return_status") != "possible_split"
    )
    squares = np.full((days.size, tickers.len()), np.nan)
    places = days.searchsorted(as_days(known["date"])), tickers.search_sorted(known["ticker"])
    squares[places] = known["log_return"].to_numpy() ** 2
    vols = _realised(squares)
    rank = pl.col("vol_rank")
    return pl.DataFrame(
        {
            "date": np.repeat(days[SESSIONS_BACK:], tickers.len()),
            "underlying": tickers.gather(np.indices(vols[RANK_SESSIONS:].shape)[1].ravel()),
            "realised_vol": vols[RANK_SESSIONS:].ravel(),
            "vol_rank": _ranks(vols).ravel(),
        },
        nan_to_null=True,
    ).with_columns(
        regime=pl.when(rank < 1 / 3)
        .then(pl.lit("calm"))
        .when(rank <= 2 / 3)
        .then(pl.lit("normal"))
        .when(rank.is_not_null())
        .then(pl.lit("turbulent"))
        .otherwise(pl.lit("unknown"))
    )


def _realised(squares: Floats) -> Floats:
    """Each window is summed afresh: a running sum's last bits would depend on where it began."""
    length = len(squares) - VOL_SESSIONS + 1
    windows = [squares[start : start + length] for start in range(VOL_SESSIONS)]
    returns = np.sum([~np.isnan(each) for each in windows], axis=0)
    total = sum(np.nan_to_num(each) for each in windows)
    variance = SESSIONS_PER_YEAR * total / np.maximum(returns, 1)
    return np.where(returns >= FEWEST_RETURNS, np.sqrt(variance), np.nan)


def _ranks(vols: Floats) -> Floats:
    today = vols[RANK_SESSIONS:]
    lower, known = np.zeros((2, *today.shape))
    for start in range(RANK_SESSIONS):
        earlier = vols[start : start + len(today)]
        lower += (earlier < today) + (earlier == today) / 2
        known += ~np.isnan(earlier)
    return np.where((known >= FEWEST_VOLS) & ~np.isnan(today), lower / np.maximum(known, 1), np.nan)
