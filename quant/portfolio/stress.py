"""Portfolios repriced at once under stated shocks, and their rate risk by vertex."""

import itertools
from collections.abc import Iterable

import numpy as np
import polars as pl

from gregas.quant import black_scholes
from gregas.quant.markets import SESSIONS_PER_YEAR, Market
from gregas.quant.portfolio.largest_loss import within_largest_loss
from gregas.quant.portfolio.repricing import IS_AT_RISK, Legs
from gregas.quant.portfolio.totals import sum_valued
from gregas.quant.portfolio.valuation import PORTFOLIO_DAY
from gregas.quant.support.arrays import Floats
from gregas.quant.support.session_windows import runs

# Business days. DV01 is shared between the two on either side, by nearness.
VERTICES = (21, 42, 63, 126, 252, 504, 756, 1260, 2520)
# A slope shock turns the curve about one year, and is whole at one month and at five years.
_SLOPE_TERMS, _SLOPE_SHARES = (21, 252, 1260), (-1.0, 0.0, 1.0)
_LOWEST_VOL = 0.01
_LOWEST_RATE = -0.5


def stress_grid(
    positions: pl.DataFrame,
    market: Market,
    spot_shocks: tuple[float, ...],
    vol_shocks: tuple[float, ...],
) -> pl.DataFrame:
    """The rows of portfolio_stress. Every underlying is shocked alike, and no time passes.

    Each option keeps its own volatility but for the shock, as the Greeks assume.
    """
    rows = positions.filter(IS_AT_RISK)
    legs = Legs.of(rows, market, 0)
    smile, vol = legs.smile, legs.smile.vol(legs.strike)

    def gains(spot_shock: float, vol_shock: float) -> Floats:
        shocked = np.maximum(vol + vol_shock, np.minimum(vol, _LOWEST_VOL))
        spot = smile.spot * (1 + spot_shock)
        prices = black_scholes.price(
            legs.is_call, spot, legs.strike, smile.years, smile.rate, smile.dividend_yield, shocked
        )
        exercise = np.where(legs.is_call, 1.0, -1.0) * (spot - legs.strike)
        prices = np.where(legs.is_american, np.maximum(prices, exercise), prices)
        linear = legs.today * spot_shock * ~legs.is_di1
        return np.asarray(legs.units * np.where(legs.is_option, prices - legs.today, linear))

    shocks = list(itertools.product(spot_shocks, vol_shocks))
    labels = pl.DataFrame(shocks, {"spot_shock": float, "vol_shock": float}, orient="row")
    found = np.array([gains(*each) for each in shocks])
    groups = rows.with_row_index("row").group_by(*PORTFOLIO_DAY, "underlying").agg("row")
    for places in (each.to_numpy() for each in groups["row"]):
        own = legs.take(places)
        losses = within_largest_loss(own, -found[:, places])
        # What one side gains, the other loses.
        found[:, places] = within_largest_loss(own._replace(units=-own.units), -losses)
    return _as_rows(positions, labels, found)


def rate_stress(positions: pl.DataFrame, market: Market, shocks: tuple[float, ...]) -> pl.DataFrame:
    """The rows of portfolio_rate_stress. Forwards follow the rates, and spots stay."""
    rows = positions.filter(IS_AT_RISK)
    legs = Legs.of(rows, market, 0)
    smile, rate = legs.smile, rows["rate"].fill_null(0.0).to_numpy()
    sessions = smile.years * SESSIONS_PER_YEAR
    shares = {
        "parallel": np.ones(sessions.size),
        "slope": np.interp(sessions, _SLOPE_TERMS, _SLOPE_SHARES),
    }

    def gains(shape: str, shock: float) -> Floats:
        shocked = np.maximum(rate + shock * shares[shape], _LOWEST_RATE)
        growth = ((1 + shocked) / (1 + rate)) ** smile.years
        vol = smile.vol(legs.strike)
        # A flat smile at each option's own volatility, as its rho assumes.
        own = smile._replace(
            forward=smile.forward * growth,
            discount=smile.discount / growth,
            theta=vol * vol * smile.years,
            psi=np.zeros(vol.size),
        )
        linear = legs.today * np.where(legs.is_di1, 1 / growth, growth)
        prices = own.price(legs.is_call, legs.strike, legs.is_american)
        return np.asarray(legs.units * (np.where(legs.is_option, prices, linear) - legs.today))

    cases = list(itertools.product(shares, shocks))
    labels = pl.DataFrame(cases, {"shape": str, "rate_shock": float}, orient="row")
    return _as_rows(positions, labels, itertools.starmap(gains, cases))


def dv01_by_vertex(positions: pl.DataFrame) -> pl.DataFrame:
    """The rows of portfolio_dv01, for the vertices on which some position has a part."""
    rows = positions.filter(IS_AT_RISK, pl.col("expiry").is_not_null())
    days = runs(rows, *PORTFOLIO_DAY)
    sessions = np.round(rows["years"].to_numpy() * SESSIONS_PER_YEAR, 9)
    pieces = []
    for vertex, alone in zip(VERTICES, np.eye(len(VERTICES)), strict=True):
        shares = np.interp(sessions, VERTICES, alone)
        dv01, weight = (
            np.add.reduceat(each, days["start"].to_numpy())
            for each in (shares * rows["dv01"].to_numpy(), shares)
        )
        found = days.select(*PORTFOLIO_DAY).with_columns(
            business_days=pl.lit(vertex, pl.Int64), dv01=pl.Series(dv01)
        )
        pieces.append(found.filter(weight > 0))
    return pl.concat(pieces)


def _as_rows(
    positions: pl.DataFrame, labels: pl.DataFrame, gains: Iterable[Floats]
) -> pl.DataFrame:
    """A row for each of `labels` and each portfolio day, from the gains of the legs at risk."""
    days = runs(positions, *PORTFOLIO_DAY)
    is_at_risk = positions.select(IS_AT_RISK.fill_null(False)).to_series().to_numpy()
    of_all, totals = np.zeros(positions.height), []
    for each in gains:
        of_all[is_at_risk] = each
        totals.append(sum_valued(of_all, positions, days))
    rows = days.select(PORTFOLIO_DAY).join(labels, how="cross", maintain_order="left_right")
    return rows.with_columns(pnl=pl.Series(np.array(totals).T.ravel(), nan_to_null=True))
