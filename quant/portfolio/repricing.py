"""A portfolio's positions as arrays, repriced under any move of the market."""

from typing import Any, NamedTuple, Self

import numpy as np
import polars as pl

from gregas.quant.markets import SESSIONS_PER_YEAR, Market
from gregas.quant.portfolio.history import BASIS
from gregas.quant.portfolio.holdings import IS_DI1, IS_OPTION, UNITS, delivers_shares
from gregas.quant.portfolio.marking import IS_FUTURE, payoff_terms, smiles_of
from gregas.quant.portfolio.moved_smiles import aged, moved
from gregas.quant.support.arrays import Days, Flags, Floats, Integers
from gregas.quant.surface import Smile

# The positions that can gain or lose.
IS_AT_RISK = pl.col("is_valued") & (pl.col("status") != "expired") & (pl.col("type") != "cash")
_LEAST_GROWTH = 1e-9


class Moves(NamedTuple):
    """One underlying's scenarios, which are the first axis. The second is its legs' `terms`."""

    returns: Floats  # log returns of the spot; zero for DI1
    surface: Floats  # the last axis has the parts that `history` names
    rates: Floats


class Legs(NamedTuple):
    """Rows of portfolio_positions that are at risk, with their terms at the horizon."""

    underlying: Any
    is_option: Flags
    is_future: Flags  # on a share or an index
    is_di1: Flags
    is_call: Flags
    strike: Floats
    is_american: Flags
    expiry: Days
    discount: Floats  # today's
    units: Floats  # quantity x multiplier
    today: Floats  # an option's price on the surface, else the mark
    unmoved: Floats  # the price of what is no option at the horizon, if nothing moves
    smile: Smile  # at the horizon; a share has no time left
    root_sessions: Floats  # of the horizon, which a cash settlement cuts short

    @classmethod
    def of(cls, rows: pl.DataFrame, market: Market, horizon: int) -> Self:
        """With a horizon of zero, moves are taken as they are and no time passes."""

        def values(expression: pl.Expr) -> Any:
            return rows.select(expression).to_series().to_numpy()

        end = market.shift(rows["date"], horizon)
        expiry = rows["expiry"].fill_null(pl.Series(end)).to_numpy()
        left = np.maximum(market.years(np.minimum(end, expiry), expiry), 0.0)
        smile, terms = smiles_of(rows), payoff_terms(rows)
        is_option, is_future, mark = values(IS_OPTION), values(IS_FUTURE), rows["mark"].to_numpy()
        # A future's own premium over the spot runs off as a forward's does.
        future = aged(smile._replace(forward=mark), left).forward
        sessions = np.clip(market.count_sessions(rows["date"], expiry), 1, max(horizon, 1))
        return cls(
            rows["underlying"].to_numpy().astype(str),
            is_option,
            is_future,
            values(IS_DI1),
            *terms,
            expiry=expiry,
            discount=smile.discount,
            units=values(UNITS),
            today=np.where(is_option, smile.price(*terms), mark),
            unmoved=np.where(is_future, future, mark),
            smile=aged(smile, left),
            root_sessions=np.sqrt(
                np.where(values(delivers_shares(market)), max(horizon, 1), sessions)
            ),
        )

    def take(self, rows: Integers | Flags | slice) -> Self:
        fields: list[Any] = [it.take(rows) if isinstance(it, Smile) else it[rows] for it in self]
        return type(self)(*fields)

    def by_underlying(self) -> list[tuple[str, Integers]]:
        """Each underlying with the places of its legs."""
        return [
            (str(name), np.flatnonzero(self.underlying == name))
            for name in np.unique(self.underlying)
        ]

    def terms(self) -> tuple[Floats, Integers]:
        """The distinct sessions left to run, at least one, and each leg's place among them."""
        years = np.unique(self.smile.years)
        return np.maximum(years * SESSIONS_PER_YEAR, 1.0), years.searchsorted(self.smile.years)

    def price_losses(self, growth: Floats) -> Floats:
        """Each leg's loss if its spot, or a DI1's own price, grows by that factor.

        A smile moves along with its spot. Legs are the last axis.
        """
        return self._losses(self.smile, np.maximum(growth, _LEAST_GROWTH), self.unmoved)

    def losses(self, moves: Moves) -> Floats:
        """Scenarios by legs, for legs of one underlying. Moves grow with the horizon's root."""
        _, places = self.terms()
        root, years = self.root_sessions.max(), self.smile.years
        surface, rates = moves.surface * root, moves.rates * root
        duration = years * (self.is_future.astype(float) - self.is_di1)
        basis = surface[:, places, BASIS] * (self.is_future & (years > 0))
        linear = self.unmoved * np.exp(duration * rates[:, places] + basis)
        smile = self.smile
        if self.is_option.any():
            options = np.flatnonzero(self.is_option)
            expiries, first = np.unique(places[options], return_index=True)
            ladder = moved(smile.take(options[first]), surface[:, expiries], rates[:, expiries])
            # What is no option takes any smile, and does not use it.
            rungs = np.minimum(np.searchsorted(expiries, places), expiries.size - 1)
            smile = ladder.take(np.s_[:, rungs])
        return self._losses(smile, np.exp(moves.returns[:, None] * self.root_sessions), linear)

    def _losses(self, smile: Smile, growth: Floats, linear: Floats) -> Floats:
        prices = linear * growth
        if self.is_option.any():
            smile = smile._replace(spot=smile.spot * growth, forward=smile.forward * growth)
            options = smile.price(self.is_call, self.strike, self.is_american)
            prices = np.where(self.is_option, options, prices)
        return np.asarray(self.units * (self.today - prices))
