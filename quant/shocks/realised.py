"""One session's own moves, switched on one kind after another, to tell what each contributed."""

from typing import Any

import numpy as np

from gregas.quant.factors.history import MarketHistory
from gregas.quant.shocks.contract import Exposure, Move, Shocks
from gregas.quant.shocks.named import CURRENCIES
from gregas.quant.support.arrays import Floats

# Each scenario has the moves of its own step and of those before it. In the first, none moves.
STEPS = ("time", "spot", "volatility", "rates", "currency", "basis")


class RealisedMoves(Shocks):
    """The moves of the history's session `day`, as a scenario for each of STEPS.

    The arrays have an element for each leg, and NaN where it has no such move of its own: the
    `returns` of its underlying, the change of its own volatility, and the log change of its
    forward that neither the spot nor rates explain.
    """

    def __init__(
        self,
        history: MarketHistory,
        day: Any,
        underlyings: Any,
        returns: Floats,
        vols: Floats,
        basis: Floats,
    ) -> None:
        super().__init__(len(STEPS))
        self._history, self._place = history, history.place_of(day)
        self._underlyings, self._returns, self._vols = underlyings, returns, vols
        self._basis = basis

    def spot(self, exposure: Exposure) -> Move:
        if exposure.name in CURRENCIES:
            return self.currency(exposure)
        rows = exposure.rows
        is_own = (self._underlyings[rows] == exposure.name) & ~np.isnan(self._returns[rows])
        returns = self._returns[rows]
        if not is_own.all():
            returns = np.where(is_own, returns, self._return_of(exposure.name))
        return Move(_from("spot", returns) + _from("basis", self._basis[rows]))

    def currency(self, exposure: Exposure) -> Move:
        return Move(_from("currency", np.array([self._return_of(exposure.name)])))

    def curve(self, exposure: Exposure) -> Move:
        day = slice(self._place, self._place + 1)
        return Move(_from("rates", self._history.rate_moves(exposure.name, day, exposure.terms)[0]))

    def strike_vol(self, exposure: Exposure) -> Move:
        return Move(_from("volatility", self._vols[exposure.rows]))

    def _return_of(self, name: str) -> float:
        return float(self._history.spot(name).returns[self._place])


def _from(step: str, moves: Floats) -> Floats:
    """A move that is not known is none, and so shows in what is left unexplained."""
    is_on = np.arange(len(STEPS)) >= STEPS.index(step)
    return np.asarray(is_on[:, None] * np.nan_to_num(moves))
