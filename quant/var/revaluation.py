"""Repricing options one session on, and the VaR at the adverse move of the spot."""

import math
from typing import NamedTuple, Self

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from gregas.quant import black_scholes
from gregas.quant.markets import Market
from gregas.quant.rates import continuous_rate
from gregas.quant.support.arrays import Flags, Floats
from gregas.quant.support.kernels import cached
from gregas.quant.var.delta_gamma import adverse_move

_ROOT_HALF = math.sqrt(0.5)


class Options(NamedTuple):
    """Today's prices, with the terms of the contracts as they stand at the horizon."""

    is_call: Flags
    price: Floats
    spot: Floats
    strike: Floats
    years_left: Floats
    rate: Floats  # continuous
    dividend_yield: Floats
    vol: Floats

    @classmethod
    def of(cls, rows: pl.DataFrame, market: Market, sessions: int = 1) -> Self:
        """From columns named as in option_analytics, looking that many sessions ahead."""

        def floats(name: str) -> Floats:
            return rows[name].cast(pl.Float64).to_numpy(writable=True)

        terms = rows.select("date", "expiry").unique()
        horizon = np.minimum(market.shift(terms["date"], sessions), terms["expiry"].to_numpy())
        terms = terms.with_columns(left=pl.Series(market.years(horizon, terms["expiry"])))
        left = rows.select("date", "expiry").join(
            terms, on=["date", "expiry"], how="left", maintain_order="left"
        )
        return cls(
            is_call=(rows["type"] == "call").to_numpy(writable=True),
            price=floats("price"),
            spot=floats("spot"),
            strike=floats("strike"),
            years_left=np.maximum(left["left"].to_numpy(), 0.0),
            rate=continuous_rate(floats("rate")),
            dividend_yield=floats("dividend_yield"),
            vol=floats("implied_vol"),
        )

    def value(self, spot: ArrayLike, vol: ArrayLike) -> Floats:
        """The price at the horizon. Arguments broadcast, with the options on the last axis."""
        return black_scholes.price(
            self.is_call, spot, self.strike, self.years_left, self.rate, self.dividend_yield, vol
        )

    def harmful_direction(self, side: float) -> Floats:
        """1 where a rising spot hurts that side (1 long, -1 short); -1 where a falling one does."""
        return np.where(self.is_call, -side, side)

    def legs(self) -> tuple[Floats, Floats, Floats]:
        """The spot net of dividends, the strike's present value and the root of the time left."""
        return (
            self.spot * np.exp(-self.dividend_yield * self.years_left),
            self.strike * np.exp(-self.rate * self.years_left),
            np.sqrt(self.years_left),
        )


@cached(error_model="numpy", inline="always")
def value_of_legs(
    sign: float, spot_leg: float, strike_leg: float, log_moneyness: float, deviation: float
) -> float:
    """`black_scholes.price` for compiled loops, which know ln(spot leg / strike leg) already.

    They choose what to price as they go, and cannot call scipy's `ndtr`. A price takes 30 ns here
    and 44 there, and four in ten differ in their last bits.
    """
    if deviation == 0:
        return max(sign * (spot_leg - strike_leg), 0.0)
    d1 = log_moneyness / deviation + deviation / 2
    spot_share = math.erfc(-sign * d1 * _ROOT_HALF)
    strike_share = math.erfc(-sign * (d1 - deviation) * _ROOT_HALF)
    return max(sign * (spot_leg * spot_share - strike_leg * strike_share) / 2, 0.0)


def full_revaluation_var(
    options: Options, move_vol: Floats, confidence: float, side: float, sessions: int = 1
) -> Floats:
    """The loss of one option, long (1) or short (-1), if the spot makes the published move m.

    `move_vol` sizes m. The option keeps its implied volatility, so the loss is measured from the
    market's price. It is zero where the passing of time outweighs the move.
    """
    move = adverse_move(options.spot, move_vol, confidence, sessions)
    spot = np.maximum(options.spot + options.harmful_direction(side) * move, 0.0)
    return np.maximum(side * (options.price - options.value(spot, options.vol)), 0.0)
