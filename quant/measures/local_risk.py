"""The methods that need no scenarios, for the legs of any number of portfolio days at once."""

import math
from typing import NamedTuple, Self

import numpy as np
import polars as pl

from gregas.quant import black_scholes
from gregas.quant.markets import SESSIONS_PER_YEAR
from gregas.quant.measures import tails
from gregas.quant.portfolio.repricing import reprice
from gregas.quant.products.legs import Legs
from gregas.quant.products.option import IS_OPTION
from gregas.quant.rates import continuous_rate_expr
from gregas.quant.shocks.stated import PriceMoves
from gregas.quant.support.arrays import Floats, Integers
from gregas.quant.var.methods import FULL_REVALUATION


class Local(NamedTuple):
    """What these methods know of each leg, under one source of volatility."""

    vol: Floats  # that sizes the published move
    surface_vol: Floats  # that sizes full revaluation's
    price: Floats  # that moves: the spot, or its own if it has none
    delta: Floats
    gamma: Floats
    vega: Floats
    theta: Floats

    @classmethod
    def of(cls, rows: pl.DataFrame, source: str) -> Self:
        """As published, an option that traded has its own implied volatility and its yield."""
        is_implied = source == "implied"
        vol = pl.coalesce("last_trade_vol", "vol") if is_implied else pl.col("garch_vol")
        inputs = rows.select(
            *(pl.col("type") == "call", "spot", "strike", "years", continuous_rate_expr()),
            *(pl.coalesce("last_trade_yield", "dividend_yield"), vol),
        )
        greeks = black_scholes.greeks(*(column.to_numpy() for column in inputs))
        is_option = rows.select(IS_OPTION).to_series().to_numpy()
        return cls(
            inputs.to_series(-1).to_numpy(),
            rows["smile_vol" if is_implied else "garch_vol"].to_numpy(),
            rows["spot"].to_numpy(),
            *(np.where(is_option, own, rows[name]) for name, own in greeks._asdict().items()),
        )

    def take(self, rows: slice) -> Self:
        return type(self)(*(each[rows] for each in self))

    def with_price_vols(self, legs: Legs, vols: Floats) -> Self:
        """A leg with no spot is linear in its own price, which has the volatility in `vols`."""
        of_price: dict[str, Floats | float] = {
            "vol": vols,
            "surface_vol": vols,
            "price": legs["today"],
            "delta": 1.0,
        }
        changed = {
            name: np.where(legs["has_spot"], getattr(self, name), value)
            for name, value in of_price.items()
        }
        return self._replace(**changed)


def local_parts(legs: Legs, own: Local, days: Integers, points: Floats) -> dict[str, Floats]:
    """Each method's parts. `days` numbers each leg's portfolio day, from zero."""
    move = own.vol * own.price * legs["root_sessions"] / math.sqrt(SESSIONS_PER_YEAR)
    published = tails.published_parts(
        black_scholes.Greeks(*own[3:]),
        move,
        legs["units"],
        legs["root_sessions"] ** 2,
        points,
        days,
    )
    return published | {FULL_REVALUATION.name: full_revaluation(legs, own, days, points)}


def full_revaluation(legs: Legs, own: Local, days: Integers, points: Floats) -> Floats:
    names, codes = np.unique(legs["underlying_code"], return_inverse=True)
    codes = np.unique(days * names.size + codes, return_inverse=True)[1]
    pooled = tails.pooled_vol(own.surface_vol, legs["units"] * own.vega, legs["has_surface"], codes)
    vol = np.where(legs["has_spot"], pooled, own.surface_vol)
    move = vol * legs["root_sessions"] / math.sqrt(SESSIONS_PER_YEAR)
    return tails.worst_move_parts(
        lambda z: reprice(legs, PriceMoves(z * move)).losses, codes, points, days
    )
