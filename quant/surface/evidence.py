"""What each day says by itself: its spot, its volatility by returns, and what its quotes tell."""

import numpy as np
import polars as pl

from gregas.quant.implied_vol import implied_vol
from gregas.quant.markets import SESSIONS_PER_YEAR, Market
from gregas.quant.support.arrays import Floats
from gregas.quant.support.session_windows import windows
from gregas.quant.surface import chains, factors, memory
from gregas.quant.surface.borrowing import shows_borrowing_fee
from gregas.quant.surface.chains import DAY
from gregas.quant.surface.noise import ratio

RECENT_SESSIONS = 126
_MIN_RETURNS = 10
_MIN_VOL = 0.01
_TELLING_DELTAS = (0.05, 0.75)
_STARTING_QUOTES = 3  # with fewer, their median may be a bad print


def daily_evidence(
    days: pl.DataFrame,
    quotes: pl.DataFrame,
    prices: pl.DataFrame,
    garch_vols: pl.DataFrame,
    futures: pl.DataFrame,
    vertices: pl.DataFrame,
    market: Market,
) -> pl.DataFrame:
    """One row for each of `days` (underlying, date), which `fit_surfaces` gathers over time.

    Args:
        quotes: As in option_quotes.
        prices: date, ticker, close, log_return and return_status, from RECENT_SESSIONS before.
        garch_vols: date, underlying, vol and status.
        futures: date, underlying, expiry and settlement.
        vertices: date, curve, business_days and the annual rate.

    Returns:
        underlying, date, spot, log_return, garch_vol, recent_vol, day_variance, shock (the squared
        return in daily variances), expiries, forward_source, quotes_used and readings.
    """
    days = _with_returns(days.sort(DAY), prices, garch_vols, market)
    chain = quotes.group_by(DAY).agg(
        pl.col("underlying_price").median(), expiries=pl.col("expiry").unique().sort()
    )
    days = days.join(chain, on=DAY, how="left", maintain_order="left").with_columns(
        spot=pl.coalesce("underlying_price", "close")
    )
    expiries = chains.with_discounts(quotes.select(*DAY, "expiry").unique(), vertices, market)
    quotes = chains.usable_quotes(quotes, days, expiries, market)
    days = days.join(_quoted_vols(quotes), on=DAY, how="left", maintain_order="left")
    prior = factors.usual(days, market)
    quoted_level = days["quoted_vol"].log().to_numpy()[:, None]
    start = prior.mean.copy()
    start[:, : factors.VOLS] = np.where(
        np.isnan(quoted_level), start[:, : factors.VOLS], quoted_level
    )
    # Quotes out of step with the close can show a tiny volatility, which must not vouch for them.
    least = np.where(factors.has_vol(days), -np.inf, prior.mean[:, 0])
    days = _with_day_variance(days, np.exp(np.maximum(start[:, 0], least)))
    futures = chains.usable_futures(futures, days, expiries, vertices, market)
    days = chains.with_forward_source(days, quotes, futures)
    is_hard_to_borrow = shows_borrowing_fee(days, quotes, market)
    days = days.with_columns(is_hard_to_borrow=is_hard_to_borrow)
    prior = factors.with_fee(prior, is_hard_to_borrow)
    solution = chains.solve(days, quotes, quotes, futures, prior, start, market)
    readings = memory.readings(prior, solution.factors, solution.precision)
    used = solution.expiries.group_by(DAY).agg(pl.col("quotes_used").sum().cast(pl.Int64))
    days = days.join(used, on=DAY, how="left", maintain_order="left").with_columns(
        pl.col("quotes_used").fill_null(0)
    )
    # With no returns to hold it, a volatility would sink until the prices stop depending on it.
    readings[~factors.has_vol(days) & (days["quotes_used"] == 0).to_numpy()] = 0.0
    flat = pl.Series(readings.reshape(-1, factors.SIZE * (factors.SIZE + 1))).arr.to_list()
    return days.with_columns(readings=flat).drop(
        "close", "underlying_price", "quoted_vol", "is_hard_to_borrow"
    )


def _with_returns(
    days: pl.DataFrame, prices: pl.DataFrame, garch_vols: pl.DataFrame, market: Market
) -> pl.DataFrame:
    """Add close, log_return, recent_vol and garch_vol, leaving out what may be a split."""
    prices = prices.select(
        "date",
        "close",
        underlying="ticker",
        log_return=pl.when(pl.col("return_status") != "possible_split").then("log_return"),
    )
    returns = prices.drop_nulls("log_return").sort(DAY)
    start, stop = windows(days, returns, ["underlying"], market, RECENT_SESSIONS, 0)
    squares = np.append(returns["log_return"].to_numpy() ** 2, 0.0)
    # Each window is summed by itself: a running sum's last bits depend on where the batch starts.
    sums = np.add.reduceat(squares, np.column_stack([start, stop]).ravel())[::2]
    recent = np.sqrt(SESSIONS_PER_YEAR * sums / np.maximum(stop - start, 1))
    is_known = (stop - start >= _MIN_RETURNS) & (recent >= _MIN_VOL)
    garch = garch_vols.filter(status="ok").select(*DAY, garch_vol="vol")
    return (
        days.with_columns(
            recent_vol=pl.Series(np.where(is_known, recent, np.nan), nan_to_null=True)
        )
        .join(prices, on=DAY, how="left", maintain_order="left")
        .join(garch, on=DAY, how="left", maintain_order="left")
    )


def _quoted_vols(quotes: pl.DataFrame) -> pl.DataFrame:
    """The day's median implied volatility, as quoted_vol, where enough quotes have one."""
    implied = implied_vol(
        quotes["is_call"].to_numpy(),
        quotes.select(pl.coalesce("close", (pl.col("bid") + pl.col("ask")) / 2))
        .to_series()
        .to_numpy(),
        quotes["spot"].to_numpy(),
        quotes["strike"].to_numpy(),
        quotes["years"].to_numpy(),
        -np.log(quotes["discount"].to_numpy()) / quotes["years"].to_numpy(),
    )
    return (
        quotes.select(DAY)
        .with_columns(vol=implied.vol, delta=np.abs(implied.delta))
        .filter(pl.col("delta").is_between(*_TELLING_DELTAS))
        .group_by(DAY)
        .agg(quoted_vol=pl.when(pl.len() >= _STARTING_QUOTES).then(pl.col("vol").median()))
    )


def _with_day_variance(days: pl.DataFrame, vol: Floats) -> pl.DataFrame:
    """A day on which the spot moved far also moved more within its session."""
    usual = pl.lit(pl.Series(vol**2 / SESSIONS_PER_YEAR))
    shock = ratio(pl.col("log_return").fill_null(0) ** 2, usual)
    return days.with_columns(shock=shock, day_variance=usual * (3 + shock) / 4)
