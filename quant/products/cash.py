"""Money in the market's own currency."""

import polars as pl

from gregas.quant.factors.snapshot import MarketData, overnight_growth
from gregas.quant.products.contract import BETA, Product, ValuationRules
from gregas.quant.products.legs import Legs
from gregas.quant.products.moves import Moves
from gregas.quant.support.arrays import Floats

# Its tickers, by market. Deliveries are paid in the first.
CASH = {"b3": ("CAIXA", "CASH", "BRL"), "us": ("CASH", "USD")}
CDI = "CDI"  # the proxy of what earns the overnight rate


class Cash(Product):
    matches = pl.col("type") == "cash"
    is_at_risk = False

    def recognise(self, rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
        own = rows.filter(pl.col("ticker").is_in(CASH[data.market.name]))
        return own.with_columns(type=pl.lit("cash"), expiry=pl.lit(None, pl.Date))

    def mark(self, rows: pl.DataFrame, data: MarketData, rules: ValuationRules) -> pl.DataFrame:
        return rows.with_columns(
            mark=1.0, mark_source=pl.lit("cash"), is_own_price=True, is_spot_current=True
        )

    def carry(self, rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
        return rows.with_columns(income=interest(rows, data))

    def price(self, legs: Legs, moves: Moves) -> Floats:
        return legs["mark"]


def interest(rows: pl.DataFrame, data: MarketData) -> pl.Expr:
    """What one unit earns until `end`: `beta` times the CDI if that is its proxy, else nothing."""
    if not (rows["proxy"] == CDI).any():
        return pl.lit(0.0)
    earned = BETA * (overnight_growth(rows, data) - 1)
    return pl.when(pl.col("proxy") == CDI).then(earned).otherwise(0.0)
