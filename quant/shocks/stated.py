"""Shocks of a stated size, which treat every underlying and every curve alike."""

import numpy as np
from numpy.typing import ArrayLike

from gregas.quant.factors.curves import DOLLAR_CURVE, is_spread
from gregas.quant.shocks.contract import Exposure, Move, Shocks
from gregas.quant.support.arrays import Floats

CURVE_SHAPES = ("parallel", "slope")
# A slope shock turns the curve about one year, and is whole at one month and at five years.
_SLOPE_TERMS, _SLOPE_SHARES = (21, 252, 1260), (-1.0, 0.0, 1.0)
_LOWEST_RATE = -0.5
_LEAST_GROWTH = 1e-9


class SpotAndVolShifts(Shocks):
    """A scenario for each pair of a simple return and an addition to volatilities.

    Each option keeps its own volatility but for the shock, as the Greeks assume.
    """

    is_uniform = True

    def __init__(self, returns: ArrayLike, vols: ArrayLike) -> None:
        self._returns, self._vols = (np.asarray(it, float)[:, None] for it in (returns, vols))
        super().__init__(len(self._returns))

    def spot(self, exposure: Exposure) -> Move:
        return Move(np.log1p(self._returns))

    def strike_vol(self, exposure: Exposure) -> Move:
        return Move(self._vols)


class CurveShifts(Shocks):
    """A scenario for each pair of one of CURVE_SHAPES and an addition to annual rates.

    Nominal and real rates move. Spots, spreads and the dollar curve stay, and each option keeps
    its own volatility, as its rho assumes.
    """

    is_uniform = True

    def __init__(self, shapes: ArrayLike, sizes: ArrayLike) -> None:
        self._is_slope = np.asarray(shapes, str)[:, None] == "slope"
        self._sizes = np.asarray(sizes, float)[:, None]
        super().__init__(len(self._sizes))

    def curve(self, exposure: Exposure) -> Move:
        if exposure.name == DOLLAR_CURVE or is_spread(exposure.name):
            return self._still()
        slope = np.interp(exposure.terms, _SLOPE_TERMS, _SLOPE_SHARES)
        sizes = self._sizes * np.where(self._is_slope, slope, 1.0)
        return Move(shifted_rates(exposure.rates, sizes))

    def strike_vol(self, exposure: Exposure) -> Move:
        return self._still()


class PriceMoves(Shocks):
    """Each leg's spot, or its own price if it has none, moves by a simple return of its own.

    `returns` are scenarios by legs. A smile moves along with its spot.
    """

    is_uniform = True

    def __init__(self, returns: Floats) -> None:
        super().__init__(len(returns))
        self._log_returns = np.log(np.maximum(1 + returns, _LEAST_GROWTH))

    def spot(self, exposure: Exposure) -> Move:
        return Move(self._log_returns[:, exposure.rows])

    def own_price(self, exposure: Exposure) -> Move:
        return self.spot(exposure)


def shifted_rates(rates: Floats, sizes: Floats) -> Floats:
    """The change of the continuous rates when `sizes` are added to the annual ones."""
    return np.asarray(np.log1p(np.maximum(rates + sizes, _LOWEST_RATE)) - np.log1p(rates))
