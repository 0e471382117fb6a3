"""B3's futures on commodities, the euro, bitcoin and foreign indices.

Each moves as the settlement of its own root did at about the same term. The gain of one that is
quoted in dollars is paid at the day's dollar, so its notional has no currency risk.
"""

import numpy as np
import polars as pl

from gregas.quant.factors.currencies import DOLLAR, with_dollar
from gregas.quant.factors.derived import (
    DOLLAR_INPUTS,
    OWN_PRICES,
    QUOTED_IN_DOLLARS,
    own_price_months,
    own_price_name,
)
from gregas.quant.factors.snapshot import MarketData
from gregas.quant.markets import Market
from gregas.quant.products.contract import ValuationRules
from gregas.quant.products.legs import Legs
from gregas.quant.products.listed_future import ListedFuture, is_future_on, marked, with_settlements
from gregas.quant.products.moves import Moves
from gregas.quant.support.arrays import Floats

_IN_REAIS = {"BGI": 330.0, "CCM": 450.0, "EUR": 50.0, "WEU": 10.0, "BIT": 0.01}
_IN_DOLLARS = {"ISP": 50.0, "WSP": 2.5, "ICF": 100.0, "SJC": 450.0, "T10": 1000.0}
_PAID_AT_PTAX = "T10"  # the others are paid at a rate of the close


class OtherFuture(ListedFuture):
    matches = is_future_on(*OWN_PRICES)
    sizes = _IN_REAIS | _IN_DOLLARS

    def links(self, underlying: str) -> tuple[str, ...]:
        return DOLLAR_INPUTS if underlying in QUOTED_IN_DOLLARS else ()

    def mark(self, rows: pl.DataFrame, data: MarketData, rules: ValuationRules) -> pl.DataFrame:
        is_in_dollars = pl.col("underlying").is_in(QUOTED_IN_DOLLARS)
        fixings = data.closes.filter(ticker=DOLLAR).select("date", ptax="close")
        rows = with_dollar(rows, data).join(fixings, on="date", how="left")
        dollar = pl.coalesce(pl.when(pl.col("underlying") == _PAID_AT_PTAX).then("ptax"), "dollar")
        rows = with_settlements(rows, data).with_columns(
            point_value=pl.when(is_in_dollars).then(dollar).otherwise(1.0)
        )
        last = pl.col("last_settlement")
        return marked(rows, last, last, "last_close", pl.lit(False))

    def caveats(self, market: Market) -> dict[str, pl.Expr]:
        """With no curve to carry it on, an old settlement is just `stale_spot`."""
        return {}

    def price(self, legs: Legs, moves: Moves) -> Floats:
        terms = zip(legs["underlying"], own_price_months(legs.sessions), strict=True)
        growths = [
            moves.currency(legs.take(slice(place, place + 1)), own_price_name(*each))
            for place, each in enumerate(terms)
        ]
        return legs["mark"] * np.hstack(growths)
