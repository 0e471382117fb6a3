"""B3's futures on the dollar (DOL, WDO) and on its interest rate (DDI).

A DOL is the dollar, grown on the nominal curve and discounted on the dollar curve. A DDI is 50,000
dollars to come, discounted on the dollar curve and counted at the PTAX of the day before.
"""

import numpy as np
import polars as pl

from gregas.quant.factors import currencies
from gregas.quant.factors.currencies import DDI, DOL, DOL_QUOTED_PER, DOLLAR
from gregas.quant.factors.curves import DOLLAR_CURVE, TERM_CURVE, ZeroCurves
from gregas.quant.factors.derived import DOLLAR_CURVE_INPUTS
from gregas.quant.factors.snapshot import MarketData
from gregas.quant.futures import DI1_FACE_VALUE
from gregas.quant.products.contract import ValuationRules
from gregas.quant.products.legs import Legs
from gregas.quant.products.listed_future import ListedFuture, is_future_on, marked, with_settlements
from gregas.quant.products.moves import Moves
from gregas.quant.support.arrays import Floats

_IS_DOLLAR_CURRENT = pl.col("dollar_on") == pl.col("date")
# Today's worth in reais of a dollar at expiry.
_DISCOUNTED_DOLLAR = pl.col("dollar") * (-pl.col("dividend_yield") * pl.col("years")).exp()


class DollarFuture(ListedFuture):
    matches = is_future_on(DOL)
    sizes = {"DOL": 50.0, "WDO": 10.0}  # noqa: RUF012
    in_dollars = pl.col("mark")

    def links(self, underlying: str) -> tuple[str, ...]:
        return DOLLAR_CURVE_INPUTS if underlying in (DOL, DDI) else ()

    def mark(self, rows: pl.DataFrame, data: MarketData, rules: ValuationRules) -> pl.DataFrame:
        forward = DOL_QUOTED_PER * _DISCOUNTED_DOLLAR / pl.col("discount")
        final = DOL_QUOTED_PER * pl.col("fixing")
        return marked(_with_market(rows, data), final, forward, "curve", _IS_DOLLAR_CURRENT)

    def price(self, legs: Legs, moves: Moves) -> Floats:
        return _moved(legs, moves) * np.exp(moves.accrual(legs, TERM_CURVE))


class DollarRateFuture(ListedFuture):
    matches = is_future_on(DDI)
    sizes = {"DDI": 0.5}  # noqa: RUF012
    is_of_rate = True
    in_dollars = pl.col("mark")

    def mark(self, rows: pl.DataFrame, data: MarketData, rules: ValuationRules) -> pl.DataFrame:
        rows = _with_market(rows, data).with_columns(
            point_value="fixing", rate=pl.col("dividend_yield").exp() - 1
        )
        modelled = DI1_FACE_VALUE * _DISCOUNTED_DOLLAR / pl.col("fixing")
        final = pl.lit(DI1_FACE_VALUE, pl.Float64)
        return marked(rows, final, modelled, "curve", _IS_DOLLAR_CURRENT)

    def price(self, legs: Legs, moves: Moves) -> Floats:
        return _moved(legs, moves)


def _with_market(rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
    """The dollar is the `spot`, and its rate the `dividend_yield`, which is zero with no curve."""
    rows = currencies.with_last_fixing(currencies.with_dollar(rows, data), data)
    curves = ZeroCurves(data.vertices, DOLLAR_CURVE, data.market)
    rates = curves.rates(curves.latest(rows["date"], rows["oldest"]), rows["business_days"])
    rows = rows.with_columns(spot="dollar", dividend_yield=pl.Series(np.nan_to_num(rates)))
    return with_settlements(rows, data)


def _moved(legs: Legs, moves: Moves) -> Floats:
    """A future gains only if the dollar rises by more than the gap between the two rates."""
    gap = np.nan_to_num(np.log1p(legs["overnight_rate"]) - legs["dividend_yield"])
    accrued = moves.accrual(legs, DOLLAR_CURVE, np.expm1(legs["dividend_yield"]))
    carry = gap * (legs["years"] - legs.years) + accrued
    return legs["mark"] * moves.currency(legs, DOLLAR) * np.exp(-carry)
