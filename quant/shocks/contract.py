"""What a set of scenarios must tell the repricer: how each factor moves in each of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gregas.quant.support.arrays import Floats, Integers

_NONE = np.empty(0)


class Exposure(NamedTuple):
    """The factor that is asked about, with an element of each array for each column wanted."""

    name: str
    rows: Integers  # the legs' places among all that are repriced together
    terms: Floats = _NONE  # sessions to run, at least one; for a curve or a surface
    rates: Floats = _NONE  # today's annual rates at those terms; for a curve
    proxy: tuple[str, float] | None = None  # the ticker and beta that the holder declared for it


class Move(NamedTuple):
    """One factor's moves: scenarios by the exposure's columns, or by one column for all.

    NaN marks a scenario in which the move is unknown.
    """

    values: Floats
    caveats: int | Integers = 0  # bits, for all scenarios or for each


class Shocks:
    """`size` scenarios in which nothing moves. A subclass overrides the factors that it moves."""

    # The moves are one session's, and grow with the square root of the horizon.
    is_daily = False
    # The moves depend on no factor's name, so all underlyings can be priced at once.
    is_uniform = False
    # Each of its sets reaches the horizon by other paths than it would alone.
    paths_differ = False

    def __init__(self, size: int = 1) -> None:
        self.size = size

    @property
    def set_sizes(self) -> tuple[int, ...]:
        """The sizes of the separate sets of scenarios that it is made of."""
        return (self.size,)

    def spot(self, exposure: Exposure) -> Move:
        """Log returns of a share or an index."""
        return self._still()

    def currency(self, exposure: Exposure) -> Move:
        """Log returns of a currency's price in the market's own."""
        return self._still()

    def curve(self, exposure: Exposure) -> Move:
        """Changes of the continuous rates."""
        return self._still()

    def surface(self, exposure: Exposure) -> Move | None:
        """With a third axis for the parts that `factors.history` names. None keeps the smiles."""
        return None

    def futures(self, exposure: Exposure) -> Move | None:
        """The change of ln(future / spot) at each term. With None, it follows the curve."""
        return None

    def strike_vol(self, exposure: Exposure) -> Move | None:
        """Added to each option's own volatility, which then stays with its strike.

        With None, smiles move along with their spot and as `surface` says.
        """
        return None

    def own_price(self, exposure: Exposure) -> Move | None:
        """Log returns, on top of its factors' effect, of a leg that has no spot."""
        return None

    def _still(self) -> Move:
        return Move(np.zeros((self.size, 1)))


class Stacked(Shocks):
    """Several sets of past sessions' scenarios, one after another, so that they are priced once."""

    is_daily = True

    def __init__(self, sets: Sequence[Shocks]) -> None:
        super().__init__(sum(each.size for each in sets))
        self._sets = sets

    @property
    def set_sizes(self) -> tuple[int, ...]:
        return tuple(size for each in self._sets for size in each.set_sizes)

    def spot(self, exposure: Exposure) -> Move:
        return _stacked([each.spot(exposure) for each in self._sets])

    def currency(self, exposure: Exposure) -> Move:
        return _stacked([each.currency(exposure) for each in self._sets])

    def curve(self, exposure: Exposure) -> Move:
        return _stacked([each.curve(exposure) for each in self._sets])

    def surface(self, exposure: Exposure) -> Move | None:
        moves = [move for each in self._sets if (move := each.surface(exposure))]
        return _stacked(moves) if moves else None

    def futures(self, exposure: Exposure) -> Move | None:
        moves = [move for each in self._sets if (move := each.futures(exposure))]
        return _stacked(moves) if moves else None


def _stacked(moves: list[Move]) -> Move:
    values = np.concatenate([each.values for each in moves])
    if all(isinstance(each.caveats, int) and not each.caveats for each in moves):
        return Move(values)
    return Move(values, np.concatenate([np.full(len(it.values), it.caveats) for it in moves]))
