"""Synthetic option rows for the tests of the repriced VaR methods."""

import datetime as dt

import numpy as np
import polars as pl

from gregas.quant import black_scholes
from gregas.quant.markets import B3

TODAY = dt.date(2022, 2, 3)


def chain(strike, vol, kind="call", days=11, spot=32.0, date=TODAY, dividend_yield=0.0):
    """Rows shaped like internal.var_sample, priced at `vol`. Arguments broadcast."""
    strike, vol, kind, days = np.broadcast_arrays(np.atleast_1d(strike) * 1.0, vol, kind, days)
    expiry = B3.shift(date, days)
    years = B3.years(date, expiry)
    price = black_scholes.price(
        kind == "call", spot, strike, years, np.log(1.1), dividend_yield, vol
    )
    return pl.DataFrame(
        {"strike": strike, "implied_vol": vol, "type": kind, "expiry": expiry, "years": years}
    ).with_columns(
        date=date,
        ticker=pl.format("AAAA{}", pl.row_index()),
        underlying=pl.lit("AAAA3"),
        price=price,
        spot=spot,
        rate=0.1,
        dividend_yield=dividend_yield,
        garch_vol=0.3,
    )


def random_chain(seed, size=300):
    """From deep in to far out of the money, and from the last session to half a year."""
    random = np.random.default_rng(seed)
    rows = chain(
        strike=32 * np.exp(random.normal(0, 0.2, size)),
        vol=random.uniform(0.1, 1.2, size),
        kind=random.choice(["call", "put"], size),
        days=random.choice([1, 2, 5, 21, 126], size),
        dividend_yield=0.03,
    )
    return rows.filter(pl.col("price") > 1e-4)
