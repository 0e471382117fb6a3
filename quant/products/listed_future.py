"""What B3's dollar, inflation and commodity futures share: names, sizes and settlements."""

import datetime as dt
from collections.abc import Mapping

import polars as pl

from gregas.quant.factors.snapshot import MarketData, overnight_growth, overnight_rates, with_recent
from gregas.quant.listed_futures import listed_future
from gregas.quant.markets import Market
from gregas.quant.products.contract import Product, ValuationRules, with_first_mark
from gregas.quant.products.sizes import multipliers

SETTLEMENT = pl.col("settlement")
# Of what one point is worth, from the date to the end.
POINT_GROWTH = pl.col("end_point_value") / pl.col("point_value")


class ListedFuture(Product):
    is_margined = True
    unpriced = "no_price"
    sizes: Mapping[str, float]  # by root
    # It trades by its rate and is held as its price, as a DI1 is.
    is_of_rate = False

    def describe(self, ticker: str) -> tuple[str, dt.date, str] | None:
        terms = listed_future(ticker) if ticker[:3] in self.sizes else None
        return (*terms, "future") if terms else None

    def size(
        self, rows: pl.DataFrame, terms: pl.DataFrame, market: Market, rules: ValuationRules
    ) -> pl.DataFrame:
        size = multipliers(rows, rules.multipliers, lambda ticker: self.sizes.get(ticker[:3]))
        is_turned = self.is_of_rate and rules.is_di1_quantity_in_rate
        return rows.with_columns(multiplier=-size if is_turned else size)

    def carry(self, rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
        """A future on a rate settles against its earlier worth in reais, grown at the CDI."""
        accrual = overnight_growth(rows, data) if self.is_of_rate else POINT_GROWTH
        return rows.with_columns(factor=POINT_GROWTH, accrual=accrual)

    def caveats(self, market: Market) -> dict[str, pl.Expr]:
        return {"carried_price": ~pl.col("is_own_price")}


def is_future_on(*underlyings: str) -> pl.Expr:
    return (pl.col("type") == "future") & pl.col("underlying").is_in(underlyings)


def with_settlements(rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
    """Add the day's `settlement`, the `last_settlement` and the overnight rate.

    A mini contract settles at the price of its full one, so either serves for both.
    """
    key = ["underlying", "expiry"]
    settled = data.futures.sort("ticker").unique(["date", *key], keep="first")
    rows = with_recent(
        rows, settled.rename({"settlement": "last_settlement"}), key, "last_settlement"
    )
    return rows.with_columns(
        settlement=pl.when(pl.col("last_settlement_on") == pl.col("date")).then("last_settlement"),
        overnight_rate=overnight_rates(rows["date"], data),
    )


def marked(
    rows: pl.DataFrame, final: pl.Expr, modelled: pl.Expr, source: str, is_current: pl.Expr
) -> pl.DataFrame:
    """At its settlement, else at its `final` or its `modelled` price. It needs a point_value."""
    expired, is_sized = pl.col("is_expired"), pl.col("point_value").is_not_null()
    rows = with_first_mark(
        rows,
        (is_sized & expired, pl.coalesce(SETTLEMENT, final), "expiry"),
        (is_sized & ~expired, SETTLEMENT, "settlement"),
        (is_sized & ~expired, modelled, source),
    )
    return rows.with_columns(
        is_own_price=SETTLEMENT.is_not_null(),
        is_spot_current=SETTLEMENT.is_not_null() | is_current.fill_null(False),
    )
