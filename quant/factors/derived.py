"""The factors that no table holds, worked out from futures' settlements and bond prices."""

import numpy as np
import polars as pl

from gregas.quant.bonds import LTN, NTN_B, NTN_B_PRINCIPAL, NTN_F
from gregas.quant.factors import bond_curves
from gregas.quant.factors.currencies import (
    DDI,
    DOL,
    DOLLAR,
    closing_dollars,
    dollar_vertices,
)
from gregas.quant.factors.curves import VERTEX_SCHEMA
from gregas.quant.futures import di1_rate
from gregas.quant.listed_futures import IPCA
from gregas.quant.markets import Market
from gregas.quant.support.arrays import Floats, Integers

DAP = "DAP"
# The futures that follow a price of their own, and those of them that are quoted in dollars.
QUOTED_IN_DOLLARS = ("ISP", "ICF", "SJC", "T10")
OWN_PRICES = ("BGI", "CCM", "EUR", "BIT", *QUOTED_IN_DOLLARS)

_MONTH = 21  # business days
_MOST_MONTHS = 18
# The tickers and underlyings from whose rows each factor is worked out.
NOMINAL_INPUTS = (LTN, NTN_F)
REAL_INPUTS = (NTN_B, NTN_B_PRINCIPAL, DAP, IPCA, *NOMINAL_INPUTS)
DOLLAR_INPUTS = (DOLLAR, DOL)
DOLLAR_CURVE_INPUTS = (*DOLLAR_INPUTS, DDI, *NOMINAL_INPUTS)


def with_curves(
    vertices: pl.DataFrame, futures: pl.DataFrame, bonds: pl.DataFrame, market: Market
) -> pl.DataFrame:
    """`vertices` with the curves of fixed-rate bonds, of real rates and of the dollar."""
    vertices = vertices.select(VERTEX_SCHEMA.names()).cast(VERTEX_SCHEMA)
    if bonds.height:
        vertices = pl.concat([vertices, bond_curves.yield_vertices(bonds)])
    if futures["underlying"].is_in([DAP, DOL, DDI]).any():
        more = _dap_vertices(futures, market), dollar_vertices(futures, vertices, market)
        vertices = pl.concat([vertices, *more])
    return vertices


def with_curves_and_spreads(
    vertices: pl.DataFrame, futures: pl.DataFrame, bonds: pl.DataFrame, market: Market
) -> pl.DataFrame:
    vertices = with_curves(vertices, futures, bonds, market)
    return pl.concat([vertices, bond_curves.spread_vertices(bonds, vertices, market)])


def with_futures_returns(
    returns: pl.DataFrame, futures: pl.DataFrame, market: Market
) -> pl.DataFrame:
    """`returns` with the dollar's at the close, and those that `own_price_name` names."""
    if not futures["underlying"].is_in([DOL, *OWN_PRICES]).any():
        return returns
    dollar = closing_dollars(futures, market).with_columns(ticker=pl.lit(DOLLAR))
    found = pl.concat(
        each.select("date", "ticker", "log_return", return_status=pl.lit("ok"))
        for each in (_returns(dollar, "ticker", market), _returns_by_term(futures, market))
    )
    others = returns.join(found, on=["date", "ticker"], how="anti")
    return pl.concat([others, found], how="diagonal")


def own_price_months(sessions: Floats) -> Integers:
    return np.clip(np.round(sessions / _MONTH), 0, _MOST_MONTHS).astype(np.int64)


def own_price_name(underlying: str, months: int) -> str:
    """The factor whose daily return is that of the contract nearest to so many months."""
    return f"{underlying} {months}"


def _returns_by_term(futures: pl.DataFrame, market: Market) -> pl.DataFrame:
    rows = futures.filter(pl.col("underlying").is_in(OWN_PRICES)).sort("ticker")
    rows = rows.unique(["date", "underlying", "expiry"], keep="first")
    rows = _returns(rows.rename({"settlement": "close"}), "ticker", market)
    rows = rows.with_columns(days=pl.Series(market.business_days(rows["date"], rows["expiry"])))
    return (
        rows.join(pl.DataFrame({"months": range(_MOST_MONTHS + 1)}), how="cross")
        .sort((pl.col("days") - pl.col("months") * _MONTH).abs(), "days")
        .unique(["date", "underlying", "months"], keep="first")
        .with_columns(ticker=pl.format("{} {}", "underlying", "months"))
    )


def _returns(closes: pl.DataFrame, key: str, market: Market) -> pl.DataFrame:
    """The rows that follow a close of the session before, with their log_return."""
    before = closes.select(key, before="close", date=pl.Series(market.shift(closes["date"], 1)))
    rows = closes.join(before, on=["date", key])
    return rows.with_columns(log_return=(pl.col("close") / pl.col("before")).log())


def _dap_vertices(futures: pl.DataFrame, market: Market) -> pl.DataFrame:
    """A DAP is quoted as a DI1 is: the worth of 100,000 at its rate."""
    rows = futures.filter(underlying=DAP)
    days = market.business_days(rows["date"], rows["expiry"])
    rows = rows.select(
        "date",
        curve=pl.lit(DAP),
        business_days=pl.Series(days),
        rate=pl.Series(di1_rate(rows["settlement"], days)),
    )
    return rows.filter(days >= bond_curves.SHORTEST_REAL_TERM).cast(VERTEX_SCHEMA)
