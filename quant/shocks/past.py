"""History as it was: each past session, or run of sessions, at its full size."""

import copy
from functools import cache
from typing import Self

import numpy as np

from gregas.quant.factors.currencies import DOLLAR, is_in_dollars
from gregas.quant.factors.curves import DISCOUNT_CURVE, DOLLAR_CURVE, is_spread
from gregas.quant.factors.history import MarketHistory, level_shape
from gregas.quant.factors.smiles import BASIS, LEVEL
from gregas.quant.markets import SESSIONS_PER_YEAR
from gregas.quant.portfolio.caveats import BITS
from gregas.quant.shocks.contract import Exposure, Move, Shocks
from gregas.quant.shocks.proxies import Proxy, declared_proxy, proxy_for
from gregas.quant.shocks.stand_ins import USUAL_CORRELATION, USUAL_VOL_RATIO, seeded, shrunk_mean
from gregas.quant.support.arrays import Floats, Integers

# The usual move of a one-month level for each unit of the market's log return.
_LEVEL_PER_RETURN = -4.5


class PastMoves(Shocks):
    """A scenario for each run of `span` sessions in a row among the history's `days`.

    What a share lacks comes from its proxy or the index, where it can. A single session's move
    may still be unknown. In a longer run, such a session counts as no move.
    """

    def __init__(self, history: MarketHistory, days: slice, span: int = 1) -> None:
        self._history, self._days, self._span = history, days, span
        self._index = history.spot(history.market.index).returns[days]
        self._returns = cache(self._returns_with_borrowed)
        self._part = slice(None)
        super().__init__(max(self._index.size - span + 1, 0))

    def within(self, part: slice) -> Self:
        """Only those of its scenarios."""
        some = copy.copy(self)
        some._part, some.size = part, len(range(self.size)[part])
        return some

    def spot(self, exposure: Exposure) -> Move:
        returns, caveats = self._returns(exposure.name, declared_proxy(exposure))
        return self._over_span(returns[:, None], caveats)

    def currency(self, exposure: Exposure) -> Move:
        return self._over_span(self._history.spot(exposure.name).returns[self._days, None])

    def curve(self, exposure: Exposure) -> Move:
        moves = self._history.rate_moves(exposure.name, self._days, exposure.terms)
        # These are too small a part of a price for a gap in them to void the day.
        is_minor = exposure.name in (DISCOUNT_CURVE, DOLLAR_CURVE) or is_spread(exposure.name)
        return self._over_span(np.nan_to_num(moves) if is_minor else moves)

    def surface(self, exposure: Exposure) -> Move:
        history, days, terms, index = self._history, self._days, exposure.terms, self._index
        moves = history.surface_moves(exposure.name, days, terms)
        is_missing = np.isnan(moves[:, 0, LEVEL])
        returns, _ = self._returns(exposure.name, declared_proxy(exposure))
        of_market = np.nan_to_num(np.where(np.isnan(index), returns / USUAL_VOL_RATIO, index))
        usual = np.zeros(moves.shape)
        usual[..., LEVEL] = _LEVEL_PER_RETURN * of_market[:, None] * level_shape(terms)
        of_index = history.surface_moves(history.market.index, days, terms)
        of_index[..., BASIS] *= 0.0
        for lender in (of_index, usual):
            moves = np.where(np.isnan(moves), lender, moves)
        return self._over_span(moves, BITS["vol_changes_imputed"] * is_missing)

    def futures(self, exposure: Exposure) -> Move:
        """A day with no settlements has the move that the curve alone gives."""
        history, terms = self._history, exposure.terms
        rates = np.nan_to_num(history.rate_moves(DISCOUNT_CURVE, self._days, terms))
        moves = history.premium_moves(exposure.name, self._days, terms)
        return self._over_span(np.where(np.isnan(moves), rates * terms / SESSIONS_PER_YEAR, moves))

    def _returns_with_borrowed(self, name: str, declared: Proxy | None) -> tuple[Floats, Integers]:
        proxy = proxy_for(self._history, name, self._days, declared)
        if proxy is None:
            return self._in_dollars(name) if is_in_dollars(name) else self._with_index(name)
        own = self._history.spot(name).returns[self._days]
        lent, caveats = self._returns(proxy.name, None)
        is_lent = np.isnan(own)
        return np.where(is_lent, proxy.beta * lent, own), (caveats | BITS["proxied"]) * is_lent

    def _in_dollars(self, name: str) -> tuple[Floats, Integers]:
        """A BDR borrows only its price abroad from the index."""
        dollar = np.nan_to_num(self._history.spot(DOLLAR).returns[self._days])
        abroad, caveats = self._with_index(name, less=dollar)
        return abroad + dollar, caveats

    def _with_index(self, name: str, less: Floats | float = 0.0) -> tuple[Floats, Integers]:
        index, returns = self._index, self._history.spot(name).returns[self._days] - less
        is_borrowed = np.isnan(returns)
        if is_borrowed.any() and (has_index := ~np.isnan(index)).any():
            variance = float(np.mean(index[has_index] ** 2))
            usual = USUAL_VOL_RATIO * USUAL_CORRELATION * variance
            squares = shrunk_mean(np.where(is_borrowed, np.nan, index**2), variance)
            beta = shrunk_mean(returns * index, usual) / (squares or 1.0)
            borrowed = beta * index
            if (~is_borrowed).sum() < SESSIONS_PER_YEAR:
                # With little history, a long and a short share would otherwise just cancel.
                total = shrunk_mean(returns**2, USUAL_VOL_RATIO**2 * variance) / (squares or 1.0)
                others = seeded(name).permutation(index[has_index])
                borrowed[has_index] += np.sqrt(max(total - beta * beta, 0.0)) * others
            returns = np.where(is_borrowed, borrowed, returns)
        return returns, BITS["borrowed_from_index"] * is_borrowed

    def _over_span(self, moves: Floats, caveats: Integers | None = None) -> Move:
        if self._span == 1:
            return Move(moves[self._part], 0 if caveats is None else caveats[self._part])
        return Move(rolling_sums(np.nan_to_num(moves), self._span)[self._part])


def rolling_sums(values: Floats, size: int) -> Floats:
    """Sums of `size` sessions in a row."""
    count = max(len(values) - size + 1, 0)
    return np.asarray(sum(values[lag : lag + count] for lag in range(size)))
