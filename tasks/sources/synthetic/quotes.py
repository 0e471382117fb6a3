"""Which listed series trade on each day, and at what prices."""

import numpy as np
import polars as pl
from scipy.special import ndtri

from gregas.quant import black_scholes
from gregas.tasks.sources.synthetic.market import YEAR, SyntheticMarket
from gregas.tasks.sources.synthetic.series import listed_series

MONTH_LETTERS = pl.Series(list("ABCDEFGHIJKLMNOPQRSTUVWX"))
SMILE_CURVATURE = 0.55
STOCK_SKEW, INDEX_SKEW = -0.25, -0.55


def option_months(market: SyntheticMarket) -> np.ndarray:
    dates = market.sessions[market.sessions >= np.datetime64(market.shape.first)]
    return np.unique(dates.astype("datetime64[M]"))


def option_quotes(market: SyntheticMarket, month: np.datetime64) -> pl.DataFrame:
    """The series that traded in a month, one row per day and ticker.

    A month has its own seed, so daily and annual files agree. A bid or ask of zero means none.
    """
    in_month = market.sessions.astype("datetime64[M]") == month
    days = np.flatnonzero(in_month & (market.sessions >= np.datetime64(market.shape.first)))
    rng = np.random.default_rng([market.shape.seed, int(month.astype(int))])
    listed = listed_series(market, days)
    # Activity is highest at the money, with a part that stays with the series.
    activity = (
        4.2 * (listed["centrality"].to_numpy() - 0.7)
        + 1.65 * _lasting_normal(listed["series_id"].to_numpy() + market.shape.seed)
        + rng.normal(0, 1.25, listed.height)
    )
    log_trades = activity * (0.83 + 0.045 * activity.clip(0))  # real counts have a heavier tail
    traded = listed.with_columns(trades=np.exp(log_trades.clip(max=9.4)).astype(np.int64))
    traded = traded.filter(pl.col("trades") > 0)
    return _with_names(market, _with_prices(market, traded, rng)).sort("day", "ticker")


def _lasting_normal(keys: np.ndarray) -> np.ndarray:
    """A standard normal draw that depends on the key alone (the SplitMix64 finaliser)."""
    bits = keys.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return ndtri(((bits >> np.uint64(12)) + 0.5) / 2.0**52)


def _smile(log_strike: np.ndarray, deviation: np.ndarray, skew: np.ndarray) -> np.ndarray:
    """Volatility over its at-the-money level, by Gatheral and Jacquier's SSVI."""
    x = SMILE_CURVATURE * log_strike / deviation
    return np.sqrt((1 + skew * x + np.sqrt((x + skew) ** 2 + 1 - skew**2)) / 2)


def _with_prices(
    market: SyntheticMarket, series: pl.DataFrame, rng: np.random.Generator
) -> pl.DataFrame:
    day, paper, business_days, strike, is_call, trades, level = (
        series[name].to_numpy()
        for name in (
            *("day", "paper", "business_days", "strike"),
            *("is_call", "trades", "at_the_money_vol"),
        )
    )
    count = series.height
    on_index = paper == market.index
    spot = market.close[day, paper]
    # On its last day an option still has a few hours to run.
    years = np.maximum(business_days, 0.1) / YEAR
    rate = np.log1p(market.rate(day, business_days))
    skew = np.where(on_index, INDEX_SKEW, STOCK_SKEW)
    vol = level * _smile(np.log(strike / spot) - rate * years, level * np.sqrt(years), skew)

    def value(at_spot: np.ndarray) -> np.ndarray:
        return black_scholes.price(is_call, at_spot, strike, years, rate, np.zeros(count), vol)

    tick = np.where(on_index, 1.0, 0.01)

    def on_tick(price: np.ndarray) -> np.ndarray:
        return np.maximum(np.rint(price / tick), 1) * tick

    fair = value(spot)
    half_spread = 0.6 * tick + fair * (0.004 + 0.03 / np.sqrt(trades))
    # The fewer the trades, the longer before the close the last one was.
    drift_since = rng.normal(0, 0.55, count) * np.sqrt(market.variance[day, paper] / trades)
    close = on_tick(value(spot * np.exp(drift_since)) + half_spread * rng.uniform(-0.6, 0.6, count))
    swing = np.log(trades) * 0.03 * rng.uniform(0, 1, (2, count))
    high, low = on_tick(close * (1 + swing[0])), on_tick(close * (1 - swing[1]))
    quoted = np.minimum(0.27 + 0.1 * np.log(trades), 0.97)
    has_bid, has_ask = rng.uniform(0, 1, (2, count)) < quoted
    return series.with_columns(
        open=on_tick(low + (high - low) * rng.uniform(0, 1, count)),
        high=high,
        low=low,
        close=close,
        bid=np.floor((fair - half_spread) / tick).clip(0) * tick * has_bid,
        ask=np.ceil((fair + half_spread) / tick) * tick * has_ask,
        quantity=trades * rng.integers(1, 30, count) * np.where(on_index, 1, 100),
    )


def _with_names(market: SyntheticMarket, quotes: pl.DataFrame) -> pl.DataFrame:
    roots = pl.Series([paper.root for paper in market.papers])
    letter = pl.col("expiry").dt.month() - 1 + 12 * pl.col("is_call").not_()
    week = pl.when(pl.col("week") > 0).then(pl.format("W{}", "week")).otherwise(pl.lit(""))
    return quotes.with_columns(
        date=market.sessions[quotes["day"].to_numpy()],
        ticker=pl.concat_str(
            pl.lit(roots).gather(pl.col("paper")),
            pl.lit(MONTH_LETTERS).gather(letter),
            "number",
            week,
        ),
        is_american=pl.col("is_call")
        & (pl.col("paper") != market.index)
        & (pl.col("number") % 3 > 0),
    )
