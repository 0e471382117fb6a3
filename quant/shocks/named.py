"""Named scenarios: moves that the user states, or those of a past day or span at their full size.

A share with no move of its own follows the index by its beta over the scenario window. With too
little history for a beta it follows its proxy, if it has one.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from gregas.quant.factors import currencies
from gregas.quant.factors.curves import DOLLAR_CURVE, REAL_CURVE, is_spread
from gregas.quant.factors.history import MarketHistory
from gregas.quant.factors.smiles import BASIS
from gregas.quant.mandate import DOLLAR, DOLLAR_RATES, NOMINAL_RATES, REAL_RATES, VOL, Scenario
from gregas.quant.portfolio.caveats import BITS
from gregas.quant.shocks.contract import Exposure, Move, Shocks
from gregas.quant.shocks.past import PastMoves
from gregas.quant.shocks.proxies import Proxy, declared_proxy, proxy_for
from gregas.quant.shocks.stated import shifted_rates
from gregas.quant.support.arrays import Floats, Integers

# With fewer days beside the index's, the days that are lacking count as a beta of one.
_ENOUGH_FOR_A_BETA = 20
_LEAST_GROWTH = 1e-9
# The factor of a scenario that moves each price or curve. Any other curve is a nominal one.
CURRENCIES = {currencies.DOLLAR: DOLLAR}
_CURVE_FACTORS = {REAL_CURVE: REAL_RATES, DOLLAR_CURVE: DOLLAR_RATES}


class Leaders:
    """What each ticker follows, as the `days` of a history tell it."""

    def __init__(self, history: MarketHistory, days: slice) -> None:
        self._history, self._days, self.index = history, days, history.market.index
        self.beta, self.proxy = cache(self._beta), cache(self._proxy)

    def _proxy(self, ticker: str, declared: Proxy | None) -> Proxy | None:
        return proxy_for(self._history, ticker, self._days, declared)

    def _beta(self, ticker: str) -> tuple[float, int]:
        """The slope of daily log returns on the index's, through the origin, with its caveats."""
        if ticker == self.index:
            return 1.0, 0
        index, returns = (self._history.spot(it).returns[self._days] for it in (self.index, ticker))
        both = ~np.isnan(returns + index)
        square = float(index[both] @ index[both])
        slope = float(returns[both] @ index[both]) / square if square else 1.0
        trust = min(int(both.sum()) / _ENOUGH_FOR_A_BETA, 1.0)
        return trust * slope + (1 - trust), BITS["borrowed_from_index"] * (trust < 1)

    def filled(
        self, name: str, declared: Proxy | None, own: Callable[[str], Floats], index: Floats
    ) -> tuple[Floats, Integers]:
        """A ticker's `own` returns, with each NaN taken from its proxy or else from the index."""

        def by_beta(ticker: str) -> tuple[Floats, Integers]:
            returns = own(ticker)
            if not (follows := np.isnan(returns)).any():
                return returns, np.zeros(returns.size, np.int64)
            beta, caveats = self.beta(ticker)
            return np.where(follows, beta * index, returns), caveats * (follows & (index != 0))

        returns = own(name)
        if not (follows := np.isnan(returns)).any() or not (proxy := self.proxy(name, declared)):
            return by_beta(name)
        lent, caveats = by_beta(proxy.name)
        caveats = (caveats | BITS["proxied"]) * (follows & (lent != 0))
        return np.where(follows, proxy.beta * lent, returns), caveats


class StatedMoves(Shocks):
    """A scenario for each set of stated moves. Each option keeps its volatility, but for VOL."""

    def __init__(self, scenarios: Sequence[Scenario], leaders: Leaders) -> None:
        super().__init__(len(scenarios))
        self._moves, self._leaders = [dict(each.moves) for each in scenarios], leaders

    def spot(self, exposure: Exposure) -> Move:
        def stated(name: str) -> Floats:
            is_currency = name in CURRENCIES
            return self._sizes(CURRENCIES.get(name, name), 0.0 if is_currency else math.nan)[:, 0]

        index = self._sizes(self._leaders.index)[:, 0]
        returns, caveats = self._leaders.filled(
            exposure.name, declared_proxy(exposure), stated, index
        )
        if currencies.is_in_dollars(exposure.name):
            with_dollar = (1 + returns) * (1 + stated(currencies.DOLLAR)) - 1
            returns = np.where(np.isnan(stated(exposure.name)), with_dollar, returns)
        return Move(np.log(np.maximum(1 + returns[:, None], _LEAST_GROWTH)), caveats)

    def currency(self, exposure: Exposure) -> Move:
        """Any but the dollar is a future's own price, named by its root and a term: `BGI 3`."""
        returns = self._sizes(CURRENCIES.get(exposure.name, exposure.name.split()[0]))
        return Move(np.log(np.maximum(1 + returns, _LEAST_GROWTH)))

    def curve(self, exposure: Exposure) -> Move:
        if is_spread(exposure.name):
            return self._still()
        sizes = self._sizes(_CURVE_FACTORS.get(exposure.name, NOMINAL_RATES))
        return Move(shifted_rates(exposure.rates, sizes))

    def strike_vol(self, exposure: Exposure) -> Move:
        return Move(self._sizes(VOL))

    def _sizes(self, factor: str, otherwise: float = 0.0) -> Floats:
        return np.array([[moves.get(factor, otherwise)] for moves in self._moves])


class PastSpans(Shocks):
    """A scenario for each history's sessions but its first: their moves added up, at once.

    A factor with no move on one of those days stays still for it, and the scenario is `partial`.
    `has_data` tells in which scenarios any price or curve that was asked about had a move.
    """

    def __init__(self, histories: Sequence[MarketHistory], leaders: Leaders) -> None:
        super().__init__(len(histories))
        self._days = [_Days(history, leaders) for history in histories]
        self.has_data = np.zeros(self.size, bool)

    def spot(self, exposure: Exposure) -> Move:
        if exposure.name in CURRENCIES:
            return self.currency(exposure)
        return self._added([each.spot(exposure) for each in self._days])

    def currency(self, exposure: Exposure) -> Move:
        return self._added([each.currency(exposure) for each in self._days])

    def curve(self, exposure: Exposure) -> Move:
        return self._added([each.curve(exposure) for each in self._days])

    def surface(self, exposure: Exposure) -> Move:
        move = _added([each.surface(exposure) for each in self._days])
        # A forward's daily noise does not last, so it must not pile up over a span.
        move.values[..., BASIS] = 0.0
        return move

    def _added(self, moves: list[Move]) -> Move:
        self.has_data |= [bool(np.nan_to_num(each.values).any()) for each in moves]
        return _added(moves)


class _Days(PastMoves):
    """Each session of a span. Unlike a search for the worst days, it borrows no random part."""

    def __init__(self, history: MarketHistory, leaders: Leaders) -> None:
        super().__init__(history, slice(1, None))
        self._leaders = leaders

    def _returns_with_borrowed(self, name: str, declared: Proxy | None) -> tuple[Floats, Integers]:
        def own(ticker: str) -> Floats:
            return self._history.spot(ticker).returns[self._days]

        returns, caveats = self._leaders.filled(name, declared, own, self._index)
        is_borrowed = np.isnan(own(name)) & ~np.isnan(returns) & (caveats == 0)
        return returns, caveats | BITS["borrowed_from_index"] * is_borrowed


def _added(moves: list[Move]) -> Move:
    caveats = [
        int(np.bitwise_or.reduce(np.atleast_1d(each.caveats)))
        | BITS["partial"] * bool(np.isnan(each.values).any())
        for each in moves
    ]
    return Move(np.stack([np.nansum(each.values, axis=0) for each in moves]), np.array(caveats))
