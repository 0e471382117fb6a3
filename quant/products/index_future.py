"""A future on an index or a share, such as B3's IND and WIN."""

import datetime as dt

import numpy as np
import polars as pl

from gregas.quant.factors.snapshot import MarketData, with_final_level, with_settlement
from gregas.quant.futures import describe_future
from gregas.quant.markets import Market
from gregas.quant.products.contract import Product, ValuationRules, with_first_mark
from gregas.quant.products.legs import Legs
from gregas.quant.products.moves import Moves
from gregas.quant.products.sizes import multipliers
from gregas.quant.rates import continuous_rate_expr
from gregas.quant.support.arrays import Floats

_POINT_VALUES = {"IND": 1.0, "WIN": 0.2}


class IndexFuture(Product):
    matches = pl.col("type") == "future"
    has_spot = True
    is_margined = True

    def describe(self, ticker: str) -> tuple[str, dt.date, str] | None:
        terms = describe_future(ticker) if ticker[:3] in _POINT_VALUES else None
        return (*terms, "future") if terms else None

    def size(
        self, rows: pl.DataFrame, terms: pl.DataFrame, market: Market, rules: ValuationRules
    ) -> pl.DataFrame:
        def usual(ticker: str) -> float | None:
            return _POINT_VALUES[ticker[:3]] if self.describe(ticker) else None

        return rows.with_columns(multiplier=multipliers(rows, rules.multipliers, usual))

    def mark(self, rows: pl.DataFrame, data: MarketData, rules: ValuationRules) -> pl.DataFrame:
        expired, settlement, mark = pl.col("is_expired"), pl.col("settlement"), pl.col("mark")
        rows = with_first_mark(
            with_final_level(with_settlement(rows, data), data),
            (expired, pl.coalesce(settlement, "final_level"), "expiry"),
            (~expired, settlement, "settlement"),
            (~expired, pl.col("forward"), "cash_and_carry"),
        )
        return rows.with_columns(
            is_own_price=settlement.is_not_null() | (expired & pl.col("is_final_level_current")),
            delta=mark / pl.col("spot"),
            theta=-(continuous_rate_expr() - pl.col("dividend_yield")) * mark,
        )

    def price(self, legs: Legs, moves: Moves) -> Floats:
        mark, years, years_today = legs["mark"], legs.years, legs["years"]
        # Its premium over the spot runs off as a forward's does.
        elapsed = 1 - years / np.where(years_today > 0, years_today, 1.0)
        unmoved = mark * (legs["spot"] / mark) ** elapsed
        return unmoved * np.exp(moves.premium(legs)) * moves.spot(legs)


def with_mini_futures(futures: pl.DataFrame) -> pl.DataFrame:
    """Add WIN wherever only IND has a row: the two settle at the same price."""
    minis = futures.filter(pl.col("ticker").str.contains(r"^IND[A-Z]\d\d$")).with_columns(
        ticker="WIN" + pl.col("ticker").str.slice(3)
    )
    key = [name for name in ("date", "ticker") if name in futures.columns]
    return pl.concat([futures, minis.join(futures, on=key, how="anti")])
