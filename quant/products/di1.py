"""B3's future on the overnight rate, held as its price: a zero-coupon bond of R$ 100,000."""

import datetime as dt

import numpy as np
import polars as pl

from gregas.quant.factors.curves import TERM_CURVE
from gregas.quant.factors.derived import NOMINAL_INPUTS
from gregas.quant.factors.snapshot import (
    CONTRACT,
    MarketData,
    overnight_growth,
    with_recent,
    with_settlement,
)
from gregas.quant.futures import DI1, DI1_FACE_VALUE, describe_future
from gregas.quant.markets import Market
from gregas.quant.products.contract import Product, ValuationRules, with_first_mark
from gregas.quant.products.legs import Legs
from gregas.quant.products.moves import Moves
from gregas.quant.products.sizes import multipliers
from gregas.quant.support.arrays import Floats


class Di1Future(Product):
    matches = (pl.col("type") == "future") & (pl.col("underlying") == DI1)
    is_margined = True

    def describe(self, ticker: str) -> tuple[str, dt.date, str] | None:
        terms = describe_future(ticker) if ticker.startswith(DI1) else None
        return (*terms, "future") if terms else None

    def links(self, underlying: str) -> tuple[str, ...]:
        return NOMINAL_INPUTS if underlying == DI1 else ()

    def size(
        self, rows: pl.DataFrame, terms: pl.DataFrame, market: Market, rules: ValuationRules
    ) -> pl.DataFrame:
        """Whoever is long the rate is short the price."""
        size = multipliers(rows, rules.multipliers, lambda it: 1.0 if self.describe(it) else None)
        return rows.with_columns(multiplier=-size if rules.is_di1_quantity_in_rate else size)

    def mark(self, rows: pl.DataFrame, data: MarketData, rules: ValuationRules) -> pl.DataFrame:
        """Its rate is its settlement's, else the curve's. An overnight rate cannot stand for it."""
        market, settled = data.market, data.futures.filter(underlying=DI1)
        expired, settlement = pl.col("is_expired"), pl.col("settlement")
        years = pl.lit(pl.Series(market.years(settled["date"], settled["expiry"])))
        settled = settled.with_columns(
            settled_rate=pl.when(years > 0).then((DI1_FACE_VALUE / settlement) ** (1 / years) - 1)
        )
        has_terms = ~pl.col("curve").is_in(sorted(market.short_rates)).fill_null(True)
        rows = with_recent(with_settlement(rows, data), settled, CONTRACT, "settled_rate")
        rows = rows.with_columns(
            rate=pl.when(has_terms & settlement.is_null()).then("rate").otherwise("settled_rate"),
            is_spot_current=has_terms | settlement.is_not_null() | expired,
            is_own_price=settlement.is_not_null() | expired,
        ).with_columns(discount=(1 + pl.col("rate")) ** -pl.col("years"))
        return with_first_mark(
            rows,
            (expired, pl.lit(DI1_FACE_VALUE, pl.Float64), "expiry"),
            (~expired, settlement, "settlement"),
            (~expired, DI1_FACE_VALUE * pl.col("discount"), "curve"),
        )

    def carry(self, rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
        """B3 settles it against the earlier price grown at the overnight rate."""
        return rows.with_columns(accrual=overnight_growth(rows, data))

    def price(self, legs: Legs, moves: Moves) -> Floats:
        return legs["mark"] * np.exp(-moves.accrual(legs, TERM_CURVE))
