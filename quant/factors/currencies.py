"""The dollar: its price at the close, its interest curve, and the shares that follow it.

The PTAX is fixed at about one in the afternoon. So wherever there are dollar futures, the dollar's
moves are taken from them, and match those of shares and rates, which are measured at the close.
"""

import re

import numpy as np
import polars as pl

from gregas.quant.factors.curves import DOLLAR_CURVE, TERM_CURVE, VERTEX_SCHEMA, ZeroCurves
from gregas.quant.factors.snapshot import MarketData, with_recent
from gregas.quant.listed_futures import PTAX
from gregas.quant.markets import SESSIONS_PER_YEAR, Market

DOLLAR = PTAX  # the name of the factor
DOL, DDI = "DOL", "DDI"
DOL_QUOTED_PER = 1000  # dollars

_BDR = re.compile(r"[A-Z][A-Z0-9]{3}3[1-59]")
# Listed funds that hold foreign assets with no currency hedge.
_DOLLAR_FUNDS = frozenset(
    f"{root}11"
    for root in (
        *("IVVB", "SPXI", "SPXB", "NASD", "WRLD", "ACWI", "XINA", "EURP", "GOLD", "USTK"),
        *("HASH", "BITH", "QBTC", "ETHE", "QETH", "DOLA"),
    )
)
IS_IN_DOLLARS = pl.col("underlying").is_in(sorted(_DOLLAR_FUNDS)) | pl.col(
    "underlying"
).str.contains(f"^{_BDR.pattern}$")


def is_in_dollars(ticker: str) -> bool:
    """Whether a ticker is a BDR or a known dollar fund.

    >>> [is_in_dollars(each) for each in ("AAPL34", "IVVB11", "PETR4")]
    [True, True, False]
    """
    return ticker in _DOLLAR_FUNDS or _BDR.fullmatch(ticker) is not None


def closing_dollars(futures: pl.DataFrame, market: Market) -> pl.DataFrame:
    """date and close: the two nearest dollar futures, extended back to a term of zero."""
    rows = _with_origin(_alive(futures, DOL, market))
    return rows.select("date", close=pl.col("origin").exp() / DOL_QUOTED_PER).unique("date")


def dollar_vertices(futures: pl.DataFrame, vertices: pl.DataFrame, market: Market) -> pl.DataFrame:
    """The dollar curve against the closing dollar: from DDI, else from DOL and the nominal curve.

    Either gives today's worth of a dollar to come, but for a factor that `origin` removes.
    """
    coupons, forwards = (_alive(futures, name, market) for name in (DDI, DOL))
    forwards = forwards.join(coupons, on="date", how="anti")
    days = forwards["business_days"].to_numpy()
    rates = ZeroCurves(vertices, TERM_CURVE, market).rates(forwards["date"], days)
    accrued = pl.Series(rates * days / SESSIONS_PER_YEAR, nan_to_null=True)
    forwards = forwards.with_columns(pl.col("log_price") - accrued).drop_nulls("log_price")
    rate = (pl.col("origin") - pl.col("log_price")) * SESSIONS_PER_YEAR / pl.col("business_days")
    return (
        _with_origin(pl.concat([coupons, forwards]))
        .select(
            "date", curve=pl.lit(DOLLAR_CURVE), business_days="business_days", rate=rate.exp() - 1
        )
        .cast(VERTEX_SCHEMA)
    )


def with_dollar(rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
    """Add the last `dollar` since each row's `oldest` date, and its date `dollar_on`."""
    closing = closing_dollars(data.futures, data.market)
    fixings = data.closes.filter(ticker=DOLLAR).select("date", "close")
    levels = pl.concat([closing, fixings.join(closing, on="date", how="anti")])
    return with_recent(rows, levels.rename({"close": "dollar"}), [], "dollar")


def with_last_fixing(rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
    """Add `fixing`: the PTAX of the banking day before, else the last closing dollar before."""
    closing = closing_dollars(data.futures, data.market)
    fixings = data.closes.filter(ticker=DOLLAR).select("date", "close")
    levels = pl.concat([fixings, closing.join(fixings, on="date", how="anti")])
    levels = levels.select(pl.col("date") + pl.duration(days=1), fixing="close")
    return with_recent(rows, levels, [], "fixing")


def _alive(futures: pl.DataFrame, underlying: str, market: Market) -> pl.DataFrame:
    """On its last day of trading a contract follows the PTAX, and no longer the close."""
    rows = futures.filter(underlying=underlying).sort("ticker")
    rows = rows.unique(["date", "expiry"], keep="first")
    days = pl.Series(np.asarray(market.business_days(rows["date"], rows["expiry"]), np.int64))
    rows = rows.select("date", business_days=days, log_price=pl.col("settlement").log())
    return rows.filter(pl.col("business_days") > 1)


def _with_origin(rows: pl.DataFrame) -> pl.DataFrame:
    """Add each date's log price at a term of zero. A date with one contract is dropped."""
    days, price = pl.col("business_days"), pl.col("log_price")
    slope = (price.shift(-1) - price) / (days.shift(-1) - days)
    origin = (price - slope * days).first().over("date")
    return rows.sort("date", "business_days").with_columns(origin=origin).drop_nulls("origin")
