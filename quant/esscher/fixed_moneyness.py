"""Caleiro's table: how far Esscher's price of a call lies from Black-Scholes's, on a fixed grid.

Moneyness is spot / strike, and the difference is Esscher / Black-Scholes - 1. Black-Scholes takes
the sample deviation of the same returns. A year is 252 business days in every market.
"""

import math
from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from gregas.quant import black_scholes
from gregas.quant.curves import with_rates
from gregas.quant.esscher.history import History
from gregas.quant.esscher.pricing import Method, price_chain
from gregas.quant.esscher.tables import price_options
from gregas.quant.markets import SESSIONS_PER_YEAR, Market

MONEYNESS = (0.90, 0.97, 1.00, 1.03, 1.125)
BUSINESS_DAYS = (30, 90, 120)
# Of spot. An Esscher price may be off by 4e-6 of it, which would swamp the ratio of smaller ones.
LEAST_PRICE = 1e-4
_DEFAULT = Method()


def moneyness_table(
    returns: ArrayLike,
    spot: float,
    rate: float,
    dividend_yield: float = 0.0,
    *,
    moneyness: Sequence[float] = MONEYNESS,
    business_days: Sequence[int] = BUSINESS_DAYS,
    method: Method = _DEFAULT,
) -> pl.DataFrame:
    """The table for one sample of daily log `returns`, with a continuous rate and yield.

    A row has business_days, spot_over_strike, strike, status (as in `price_chain`), esscher_price,
    black_scholes_price and relative_difference, which is null where a price is next to nothing.

    >>> table = moneyness_table([-0.02, -0.01, 0.0, 0.01, 0.03] * 100, spot=100.0, rate=0.1)
    >>> table.height, round(table["relative_difference"][0], 2)
    (15, -0.02)
    """
    if not all(0 < each < math.inf for each in moneyness):
        raise ValueError(f"moneyness must be positive, got {list(moneyness)}")
    sample, strikes = np.asarray(returns, np.float64), spot / np.asarray(moneyness, np.float64)
    vol = np.std(sample, ddof=1) * math.sqrt(SESSIONS_PER_YEAR) if sample.size > 1 else math.nan
    parts = []
    for days in business_days:
        terms = (True, spot, strikes, days / SESSIONS_PER_YEAR, rate, dividend_yield)
        chain = price_chain(sample, days, *terms, method=method, key=str(days))
        columns = {
            "business_days": np.full(strikes.size, days),
            "spot_over_strike": np.asarray(moneyness, np.float64),
            "strike": strikes,
            "status": [chain.status] * strikes.size,
            "esscher_price": chain.prices,
            "black_scholes_price": black_scholes.price(*terms, vol),
        }
        parts.append(pl.DataFrame(columns, nan_to_null=True))
    return pl.concat(parts).with_columns(relative_difference=_difference(pl.lit(spot)))


def moneyness_tables(
    days: pl.DataFrame,
    yields: pl.DataFrame,
    vertices: pl.DataFrame,
    history: History,
    market: Market,
    method: Method,
) -> pl.DataFrame:
    """The table for each row of date, underlying and spot, at the rates of that day's curve.

    `yields` has date, underlying, business_days and dividend_yield, and the nearest term serves.
    Without any, the yield is zero if the market protects options from dividends.
    """
    terms = days.join(pl.DataFrame({"business_days": BUSINESS_DAYS}), how="cross")
    term = ["date", "underlying", "business_days"]
    terms = terms.sort("business_days").join_asof(
        yields.group_by(term).agg(pl.median("dividend_yield")).sort("business_days"),
        on="business_days",
        by=["date", "underlying"],
        strategy="nearest",
        check_sortedness=False,
    )
    if market.protects_dividends:
        terms = terms.with_columns(pl.col("dividend_yield").fill_null(0.0))
    calls = (
        with_rates(terms, vertices, market)
        .with_columns(expiry=pl.Series(market.shift(terms["date"], terms["business_days"])))
        .join(pl.DataFrame({"spot_over_strike": MONEYNESS}), how="cross")
        .with_columns(
            ticker=pl.col("spot_over_strike").cast(pl.String),
            type=pl.lit("call"),
            strike=pl.col("spot") / pl.col("spot_over_strike"),
            price=pl.lit(None, pl.Float64),
            years=pl.col("business_days") / SESSIONS_PER_YEAR,
        )
    )
    priced = price_options(calls, history, method).options
    return priced.with_columns(relative_difference=_difference(pl.col("spot")))


def _difference(spot: pl.Expr) -> pl.Expr:
    reference = pl.col("black_scholes_price")
    return pl.when(reference > LEAST_PRICE * spot).then(pl.col("esscher_price") / reference - 1)
