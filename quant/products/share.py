"""A share, a fund's unit or an index, held outright."""

import polars as pl

from gregas.quant.factors.currencies import DOLLAR, IS_IN_DOLLARS, is_in_dollars
from gregas.quant.factors.derived import DOLLAR_INPUTS
from gregas.quant.factors.snapshot import MarketData, with_spot
from gregas.quant.listed_futures import IPCA
from gregas.quant.products.contract import Product, ValuationRules, with_first_mark
from gregas.quant.products.legs import Legs
from gregas.quant.products.moves import Moves
from gregas.quant.support.arrays import Floats


class Share(Product):
    matches = pl.col("type") == "share"
    has_spot = True
    in_dollars = pl.col("mark") * IS_IN_DOLLARS

    def recognise(self, rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
        """A ticker is a share from its first close, or while its options give a spot."""
        closes = data.closes.filter(~pl.col("ticker").is_in([DOLLAR, IPCA]))
        first_closes = closes.group_by("ticker").agg(first_close=pl.col("date").min())
        days = rows.select("date", underlying="ticker", is_live=False).unique()
        quoted = with_spot(days, data).select("date", "surface_on", ticker="underlying")
        return (
            rows.join(first_closes, on="ticker", how="left")
            .join(quoted, on=["date", "ticker"], how="left")
            .filter((pl.col("first_close") <= pl.col("date")) | pl.col("surface_on").is_not_null())
            .with_columns(type=pl.lit("share"), underlying="ticker", expiry=pl.lit(None, pl.Date))
        )

    def links(self, underlying: str) -> tuple[str, ...]:
        return DOLLAR_INPUTS if is_in_dollars(underlying) else ()

    def mark(self, rows: pl.DataFrame, data: MarketData, rules: ValuationRules) -> pl.DataFrame:
        is_current, spot = pl.col("is_spot_current"), pl.col("spot")
        rows = with_first_mark(rows, (is_current, spot, "close"), (~is_current, spot, "last_close"))
        return rows.with_columns(is_own_price=is_current, delta=1.0)

    def carry(self, rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
        return rows.with_columns(income="dividend", kept_dividend="dividend")

    def price(self, legs: Legs, moves: Moves) -> Floats:
        return legs["mark"] * moves.spot(legs)
