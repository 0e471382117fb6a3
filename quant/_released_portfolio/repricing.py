"""A portfolio's positions as arrays, repriced under any move of spots and volatilities."""

from typing import Any, NamedTuple, Self

import numpy as np
import polars as pl

from gregas.quant import black_scholes
from gregas.quant._released_portfolio.marking import IS_OPTION, carry_rate, model_inputs
from gregas.quant._released_portfolio.valuation import UNITS
from gregas.quant.markets import B3, SESSIONS_PER_YEAR, Market
from gregas.quant.support.arrays import Flags, Floats, Integers
from gregas.quant.var.revaluation import Options

_LOWEST_VOL = 0.01


class Legs(NamedTuple):
    """Rows of portfolio_positions, with their terms as they stand at the horizon."""

    options: Options  # a share or a future has no strike
    is_option: Flags
    is_share: Flags
    is_in_points: Flags  # quoted in whole points, as B3's index contracts are
    units: Floats  # quantity x multiplier
    today: Floats  # the mark, as the model has it
    unmoved: Floats  # a share's or future's price at the horizon if the spot stays
    root_years: Floats  # of the horizon, which an expiry cuts short
    garch_vol: Floats
    greeks: black_scholes.Greeks
    garch_greeks: black_scholes.Greeks
    smile_price: Floats

    @classmethod
    def of(cls, rows: pl.DataFrame, market: Market, horizon: int) -> Self:
        end = pl.Series(market.shift(rows["date"], horizon))
        rows = rows.with_columns(
            pl.col("expiry").fill_null(end),
            pl.col("type").fill_null(""),
            price="mark",
            implied_vol="vol",
        )
        options = Options.of(rows, market, horizon)
        is_option = rows.select(IS_OPTION).to_series().to_numpy()
        decay = (carry_rate() * (pl.Series(options.years_left) - pl.col("years"))).exp()
        unmoved = pl.col("mark") * pl.when(pl.col("type") == "future").then(decay).otherwise(1.0)
        sessions = np.clip(market.count_sessions(rows["date"], rows["expiry"]), 0, horizon)
        today = np.where(is_option, black_scholes.price(*model_inputs(rows)), options.price)
        on_smile = black_scholes.price(*model_inputs(rows, "smile_vol"))
        greeks = np.array([rows[name].to_numpy() for name in black_scholes.Greeks._fields])
        at_garch_vol = black_scholes.greeks(*model_inputs(rows, "garch_vol"))
        return cls(
            options,
            is_option,
            is_share=(rows["type"] == "share").to_numpy(),
            is_in_points=rows["underlying"].is_in(sorted(B3.indices)).fill_null(False).to_numpy(),
            units=rows.select(UNITS).to_series().to_numpy(),
            today=today,
            unmoved=rows.select(unmoved).to_series().to_numpy(),
            root_years=np.sqrt(sessions / SESSIONS_PER_YEAR),
            garch_vol=rows["garch_vol"].to_numpy(),
            greeks=black_scholes.Greeks(*greeks),
            garch_greeks=black_scholes.Greeks(*np.where(is_option, at_garch_vol, greeks)),
            smile_price=np.where(np.isnan(on_smile), today, on_smile),
        )

    def take(self, rows: Integers) -> Self:
        def taken(field: Any) -> Any:
            return type(field)(*map(taken, field)) if isinstance(field, tuple) else field[rows]

        return taken(self)

    def losses(self, growth: Floats, vol: Floats) -> Floats:
        """Each position's loss if its spot grows by that factor. Positions are the last axis."""
        repriced = self.options.value(self.options.spot * growth, vol)
        return self.units * (self.today - np.where(self.is_option, repriced, self.unmoved * growth))


def stress_gains(legs: Legs, spot_shock: float, vol_shock: float) -> Floats:
    """Each position's gain under a relative shock to the spot and an additive one to volatility."""
    vol = legs.options.vol
    shocked = np.maximum(vol + vol_shock, np.minimum(vol, _LOWEST_VOL))
    return 0.0 - legs.losses(np.array(1 + spot_shock), shocked)
