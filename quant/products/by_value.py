"""Anything else, held by its value: a repo, a CDB, a fund's units, a debenture.

One unit is one real. Its `underlying` is its proxy, of whose return it earns `beta` times.
"""

import numpy as np
import polars as pl

from gregas.quant.factors.currencies import DOLLAR, IS_IN_DOLLARS, with_dollar
from gregas.quant.factors.derived import DOLLAR_INPUTS
from gregas.quant.factors.snapshot import MarketData
from gregas.quant.listed_futures import IPCA
from gregas.quant.markets import Market
from gregas.quant.products.cash import CDI, interest
from gregas.quant.products.contract import BETA, Product, ValuationRules
from gregas.quant.products.legs import Legs
from gregas.quant.products.moves import Moves
from gregas.quant.support.arrays import Floats

ASSET = "asset"
_IS_ASSET, _PROXY = pl.col("type") == ASSET, pl.col("underlying")
_AT_PAR = {"mark": pl.lit(1.0), "mark_source": pl.lit("stated")}


def held_by_value(rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
    """Holdings from rows in force that have a `value`. A proxy with no price yet is none."""
    # The IPCA index has closes, but they say nothing of the risk of what pays a real rate.
    closes = data.closes.filter(pl.col("ticker") != IPCA)
    first_closes = closes.group_by(proxy="ticker").agg(first=pl.col("date").min())
    is_known = pl.col("proxy").is_in([CDI, DOLLAR]) | (pl.col("first") <= pl.col("date"))
    return (
        rows.group_by("portfolio", "date", "ticker", "expiry")
        .agg(pl.col("proxy", "beta").max(), quantity=pl.col("value").sort().sum())
        .filter(pl.col("quantity") != 0)
        .join(first_closes, on="proxy", how="left")
        .select(
            *("portfolio", "date", "quantity", "proxy", "beta"),
            # A maturity only tells two such holdings apart: their risk is their proxy's.
            ticker=pl.concat_str("ticker", "expiry", separator=" ", ignore_nulls=True),
            expiry=pl.lit(None, pl.Date),
            underlying=pl.when(is_known).then("proxy"),
            type=pl.lit(ASSET),
            multiplier=1.0,
            is_reused=False,
            delivered=0.0,
        )
    )


class RisklessAsset(Product):
    """It earns the CDI, or has no proxy and so no measured risk."""

    matches = _IS_ASSET & (_PROXY.fill_null(CDI) == CDI)
    is_at_risk = False

    def mark(self, rows: pl.DataFrame, data: MarketData, rules: ValuationRules) -> pl.DataFrame:
        return rows.with_columns(**_AT_PAR, is_spot_current=True)

    def carry(self, rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
        return rows.with_columns(income=interest(rows, data))

    def caveats(self, market: Market) -> dict[str, pl.Expr]:
        return {"risk_not_measured": _PROXY.is_null()}

    def price(self, legs: Legs, moves: Moves) -> Floats:
        return legs["mark"]


class DollarAsset(Product):
    matches = _IS_ASSET & (_PROXY == DOLLAR)
    unpriced = "no_price"
    in_dollars = BETA

    def links(self, underlying: str) -> tuple[str, ...]:
        return DOLLAR_INPUTS if underlying == DOLLAR else ()

    def mark(self, rows: pl.DataFrame, data: MarketData, rules: ValuationRules) -> pl.DataFrame:
        return with_dollar(rows, data).with_columns(
            **_AT_PAR,
            spot="dollar",
            is_spot_current=pl.col("dollar_on").eq_missing(pl.col("date")),
        )

    def carry(self, rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
        return rows.with_columns(income=BETA * (pl.col("end_spot") / pl.col("spot") - 1))

    def price(self, legs: Legs, moves: Moves) -> Floats:
        return _following(legs, moves.currency(legs, DOLLAR))


class ProxiedAsset(Product):
    """It follows a share or an index, dividends included."""

    matches = _IS_ASSET
    has_spot = True
    in_dollars = BETA * IS_IN_DOLLARS

    def mark(self, rows: pl.DataFrame, data: MarketData, rules: ValuationRules) -> pl.DataFrame:
        return rows.with_columns(**_AT_PAR, delta=BETA / pl.col("spot"))

    def carry(self, rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
        worth = pl.col("end_spot") * pl.col("factor") + pl.col("dividend")
        # The accrual cancels a split of the proxy, which multiplies nothing that is held.
        return rows.with_columns(
            income=BETA * (worth / pl.col("spot") - 1), accrual="factor", kept_dividend="dividend"
        )

    def price(self, legs: Legs, moves: Moves) -> Floats:
        return _following(legs, moves.spot(legs))


def _following(legs: Legs, growth: Floats) -> Floats:
    return np.asarray(1 + np.nan_to_num(legs["beta"], nan=1.0) * (growth - 1))
