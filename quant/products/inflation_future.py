"""B3's future on the real interest rate (DAP): 100,000 points, each 0.00025 of the IPCA index."""

import numpy as np
import polars as pl

from gregas.quant.bonds import NTN_B
from gregas.quant.factors import bond_curves
from gregas.quant.factors.curves import REAL_CURVE, ZeroCurves
from gregas.quant.factors.derived import DAP, REAL_INPUTS
from gregas.quant.factors.snapshot import MarketData, is_reached, with_recent
from gregas.quant.futures import DI1_FACE_VALUE
from gregas.quant.listed_futures import IPCA
from gregas.quant.products.contract import ValuationRules
from gregas.quant.products.legs import Legs
from gregas.quant.products.listed_future import (
    SETTLEMENT,
    ListedFuture,
    is_future_on,
    marked,
    with_settlements,
)
from gregas.quant.products.moves import Moves
from gregas.quant.support.arrays import Floats

# An NTN-B's VNA was 1,000 when the index stood at 1,614.62, in June 2000.
_INDEX_PER_VNA = 1.61462


class InflationFuture(ListedFuture):
    matches = is_future_on(DAP)
    sizes = {"DAP": 0.00025}  # noqa: RUF012
    is_of_rate = True
    tables = (bond_curves.BOND_PRICES,)

    def links(self, underlying: str) -> tuple[str, ...]:
        return REAL_INPUTS if underlying == DAP else ()

    def mark(self, rows: pl.DataFrame, data: MarketData, rules: ValuationRules) -> pl.DataFrame:
        """The index is the day's own, else that of the NTN-B's VNA, else the last one known."""
        rows = bond_curves.with_oldest_carried(with_settlements(rows, data), data.market)
        levels = data.closes.filter(ticker=IPCA).select("date", level="close")
        rows = with_recent(bond_curves.with_vna(rows, NTN_B, data), levels, [], "level")
        curves = ZeroCurves(data.vertices, REAL_CURVE, data.market)
        curve_on = curves.latest(rows["date"], rows["oldest"])
        rates = pl.Series(np.expm1(curves.rates(curve_on, rows["business_days"])), nan_to_null=True)
        years, todays = pl.col("years"), pl.when(pl.col("level_on") == pl.col("date")).then("level")
        settled_rate = pl.when(years > 0).then((DI1_FACE_VALUE / SETTLEMENT) ** (1 / years) - 1)
        rows = rows.with_columns(
            point_value=pl.coalesce(todays, pl.col("vna") * _INDEX_PER_VNA, "level"),
            rate=pl.coalesce(settled_rate, pl.lit(rates)),
        ).with_columns(discount=(1 + pl.col("rate")) ** -years)
        final, modelled = pl.lit(DI1_FACE_VALUE, pl.Float64), DI1_FACE_VALUE * pl.col("discount")
        return marked(rows, final, modelled, "curve", is_reached(data))

    def price(self, legs: Legs, moves: Moves) -> Floats:
        return legs["mark"] * np.exp(-moves.accrual(legs, REAL_CURVE))
