"""Synthetic Black-Scholes markets for the weekly study, quoted on Tuesdays."""

import datetime as dt

import numpy as np
import polars as pl

from gregas.quant import black_scholes
from gregas.quant.adjusted_returns import adjusted_returns
from gregas.quant.markets import B3
from gregas.quant.option_returns.selection import Maturities, bucket_table
from gregas.quant.option_returns.underlyings import underlying_returns, weeks
from gregas.quant.option_returns.weekly_rows import hold_weeks, priced_chains

RATE = 0.10
EDGES = (-6, -4, -2, 0, 2, 4, 6)
WINDOW = Maturities(30, 60, 120)


def with_terms(quotes, market=B3):
    years = market.years(quotes["date"], quotes["expiry"])
    return quotes.with_columns(years=pl.Series(years), rate=RATE, dividend_yield=0.0).with_columns(
        moneyness=pl.col("spot") / pl.col("strike") * (1 + RATE) ** pl.col("years")
    )


def with_model_close(quotes, vol=0.2, market=B3):
    quotes = with_terms(quotes, market)
    close = black_scholes.price(
        (quotes["type"] == "call").to_numpy(),
        *(quotes[name].to_numpy() for name in ("spot", "strike", "years")),
        np.log1p(RATE),
        0.0,
        vol,
    )
    unknown = pl.lit(None, pl.Float64)
    return quotes.with_columns(
        close=pl.Series(close), bid=unknown, ask=unknown, quantity=pl.lit(None, pl.Int64)
    )


def black_scholes_market(seed, first, last, *, implied=0.2, premium=0.08, underlying="IBOV"):
    """Closes (daily) and quotes (Tuesdays). The true volatility is 20%, whatever `implied` is."""
    days = B3.sessions(first, last)
    step = B3.years(days[:-1], days[1:])
    shocks = np.random.default_rng(seed).normal(size=len(step))
    moves = (np.log1p(RATE) + premium - 0.2**2 / 2) * step + 0.2 * np.sqrt(step) * shocks
    closes = pl.DataFrame({"date": days, "close": 100 * np.exp(np.cumsum([0, *moves]))})
    closes = closes.with_columns(ticker=pl.lit(underlying))
    months = np.arange(np.datetime64(first, "M"), np.datetime64(last, "M") + 4)
    expiries = pl.DataFrame({"expiry": B3.shift(months.astype("datetime64[D]") + 14, 0)})
    rung = (pl.col("spot").log() / 0.02).round().cast(pl.Int64) + pl.col("offset")
    quotes = (
        closes.filter(pl.col("date").dt.weekday() == 2)
        .select("date", underlying="ticker", spot="close")
        .join(expiries, how="cross")
        .filter((pl.col("expiry") - pl.col("date")).dt.total_days().is_between(8, 65))
        .join(pl.DataFrame({"offset": range(-10, 11)}), how="cross")
        .join(pl.DataFrame({"type": ["call", "put"]}), how="cross")
        .with_columns(
            strike=(0.02 * rung).exp(),
            ticker=pl.format("{}{}{}", "underlying", "type", rung).str.to_uppercase(),
        )
        .drop("offset")
    )
    return closes, with_model_close(quotes, implied)


def price_table(closes, dividends=(), splits=(), market=B3):
    """Like the prices table. Events are tuples of ticker, ex-date and amount or factor."""

    def events(rows, name):
        schema = {"ticker": pl.String, "ex_date": pl.Date, name: pl.Float64}
        return pl.DataFrame(list(rows), schema=schema, orient="row")

    return adjusted_returns(closes, events(dividends, "amount"), events(splits, "factor"), market)


def run_study(quotes, prices, *, market=B3, window=WINDOW, points=None, last=None, beta=1.0):
    """The option and straddle rows of the weeks from the first quote to the last."""
    underlying = quotes["underlying"][0]
    first = quotes["date"].min() + dt.timedelta(days=1)
    spans = weeks(market, first, last or quotes["date"].max(), 2)
    rows = underlying_returns(
        spans.with_columns(underlying=pl.lit(underlying)), prices, events_in(prices)
    )
    return hold_weeks(
        rows.with_columns(beta=pl.lit(beta, pl.Float64), beta_status=pl.lit("ok")),
        priced_chains(quotes, B3, "close"),
        bucket_table([underlying], EDGES, points or {}),
        window,
        market,
    )


def events_in(prices):
    """The dividends and splits that a prices frame shows."""
    return prices.filter((pl.col("dividend") != 0) | (pl.col("split_factor") != 1)).select(
        underlying="ticker", ex_date="date", amount="dividend", factor="split_factor"
    )
