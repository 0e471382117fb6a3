"""The methods that need no scenarios, for the legs of any number of portfolio days at once."""

import math
from typing import NamedTuple, Self

import numpy as np
import polars as pl

from gregas.quant import black_scholes
from gregas.quant.markets import SESSIONS_PER_YEAR
from gregas.quant.portfolio import methods
from gregas.quant.portfolio.holdings import IS_OPTION
from gregas.quant.portfolio.repricing import Legs
from gregas.quant.rates import continuous_rate_expr
from gregas.quant.support.arrays import Floats, Integers
from gregas.quant.var.methods import FULL_REVALUATION


class Local(NamedTuple):
    """What these methods know of each leg, under one source of volatility."""

    vol: Floats  # that sizes the published move
    surface_vol: Floats  # that sizes full revaluation's
    price: Floats  # that moves: the spot, or a DI1's own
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

    def with_rate_vols(self, legs: Legs, vols: Floats) -> Self:
        """A DI1 is a linear position in its own price, which has the volatility in `vols`."""
        of_rates: dict[str, Floats | float] = {
            "vol": vols,
            "surface_vol": vols,
            "price": legs.today,
            "delta": 1.0,
        }
        changed = {
            name: np.where(legs.is_di1, value, getattr(self, name))
            for name, value in of_rates.items()
        }
        return self._replace(**changed)


def local_parts(legs: Legs, own: Local, days: Integers, points: Floats) -> dict[str, Floats]:
    """Each method's parts. `days` numbers each leg's portfolio day, from zero."""
    move = own.vol * own.price * legs.root_sessions / math.sqrt(SESSIONS_PER_YEAR)
    published = methods.published_parts(
        black_scholes.Greeks(*own[3:]), move, legs.units, legs.root_sessions**2, points, days
    )
    return published | {FULL_REVALUATION.name: full_revaluation(legs, own, days, points)}


def full_revaluation(legs: Legs, own: Local, days: Integers, points: Floats) -> Floats:
    names, codes = np.unique(legs.underlying, return_inverse=True)
    codes = np.unique(days * names.size + codes, return_inverse=True)[1]
    pooled = methods.pooled_vol(own.surface_vol, legs.units * own.vega, legs.is_option, codes)
    vol = np.where(legs.is_di1, own.surface_vol, pooled)
    move = vol * legs.root_sessions / math.sqrt(SESSIONS_PER_YEAR)
    return methods.worst_move_parts(lambda z: legs.price_losses(1 + z * move), codes, points, days)
