"""Rate risk by curve and vertex, from repricing under a small move of each vertex alone."""

import itertools

import numpy as np
import polars as pl

from gregas.quant.factors.curves import BASIS_POINT, DOLLAR_CURVE, REAL_CURVE, is_spread
from gregas.quant.markets import Market
from gregas.quant.portfolio.repricing import legs_of, reprice
from gregas.quant.portfolio.valuation import PORTFOLIO_DAY
from gregas.quant.products.catalog import is_at_risk
from gregas.quant.shocks import Exposure, Move, Shocks
from gregas.quant.support.session_windows import runs

# Business days. A payment's DV01 is shared between the two on either side, by nearness.
VERTICES = (21, 42, 63, 126, 252, 504, 756, 1260, 2520)
NOMINAL = "nominal"
CURVES = (NOMINAL, REAL_CURVE, DOLLAR_CURVE)
_BUMP = 1e-5  # of the annual rate, up and down


class KeyRateShifts(Shocks):
    """One of CURVES moves at one vertex, by a scenario for each: first up, then down."""

    is_uniform = True

    def __init__(self, curve: str) -> None:
        super().__init__(2 * len(VERTICES))
        self._curve = curve

    def curve(self, exposure: Exposure) -> Move:
        family = exposure.name if exposure.name in CURVES else NOMINAL
        if family != self._curve or is_spread(exposure.name):
            return self._still()
        terms = np.round(exposure.terms, 9)
        shares = np.array([np.interp(terms, VERTICES, alone) for alone in np.eye(len(VERTICES))])
        shifts = _BUMP * np.concatenate([shares, -shares])
        return Move(np.log1p(shifts / (1 + exposure.rates)))

    def strike_vol(self, exposure: Exposure) -> Move:
        return self._still()


def dv01_by_curve(positions: pl.DataFrame, market: Market) -> pl.DataFrame:
    """The rows of portfolio_curve_dv01, for the vertices on which some position has a part."""
    rows = positions.filter(is_at_risk(), pl.col("expiry").is_not_null())
    legs, days = legs_of(rows, market, horizon=0), runs(rows, *PORTFOLIO_DAY)
    # An option has no rate but the nominal one, and is the slowest to price.
    is_option, gains = legs["has_surface"], np.zeros((len(CURVES), len(VERTICES), rows.height))
    for place, curve in enumerate(CURVES):
        which = np.flatnonzero(~is_option | (curve == NOMINAL))
        up, down = np.split(reprice(legs.take(which), KeyRateShifts(curve)).losses, 2)
        gains[place][:, which] = (down - up) * (BASIS_POINT / (2 * _BUMP))
    parts, starts = gains.reshape(len(CURVES) * len(VERTICES), -1), days["start"].to_numpy()
    labels = pl.DataFrame(
        list(itertools.product(CURVES, VERTICES)), ["curve", "business_days"], orient="row"
    )
    found = days.select(PORTFOLIO_DAY).join(labels, how="cross", maintain_order="left_right")
    totals = np.add.reduceat(parts, starts, axis=1).T.ravel() + 0.0
    has_part = np.logical_or.reduceat(parts != 0, starts, axis=1).T.ravel()
    return found.with_columns(dv01=pl.Series(totals, nan_to_null=True)).filter(has_part)


def dv01_by_vertex(by_curve: pl.DataFrame) -> pl.DataFrame:
    """The rows of portfolio_dv01: those of the nominal and the real curve together."""
    key = [*PORTFOLIO_DAY, "business_days"]
    in_reais = by_curve.filter(pl.col("curve") != DOLLAR_CURVE).group_by(key)
    total = pl.when(pl.col("dv01").null_count() == 0).then(pl.col("dv01").sum())
    return in_reais.agg(total).sort(key)
