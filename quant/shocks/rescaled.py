"""One day's scenarios: the moves of the same past sessions, brought to today's volatility.

`spots` has each method's returns. `calibrated` also rescales the moves of the surface, the curves
and futures' premiums, by an exponentially weighted moving average (EWMA) of their squares.
A surface that has lately strayed is also expected to come part of the way back.
"""

import datetime as dt
import math
from collections.abc import Callable

import numpy as np

from gregas.quant.bonds import LFT
from gregas.quant.factors.curves import (
    DISCOUNT_CURVE,
    DOLLAR_CURVE,
    REAL_CURVE,
    TERM_CURVE,
    is_spread,
    spread_curve,
)
from gregas.quant.factors.history import MarketHistory, level_shape
from gregas.quant.factors.smiles import BASIS, LEFT, LEVEL, RIGHT
from gregas.quant.factors.snapshot import MONTH
from gregas.quant.markets import SESSIONS_PER_YEAR
from gregas.quant.portfolio.caveats import BITS
from gregas.quant.shocks.contract import Exposure, Move, Shocks
from gregas.quant.shocks.proxies import declared_proxy, family_of
from gregas.quant.shocks.spots import FactorSpots, GarchSpots, Spot, Window
from gregas.quant.shocks.stand_ins import is_much
from gregas.quant.shocks.volatility import ewma_ratios, reversion
from gregas.quant.support.arrays import Flags, Floats, Integers

# The Ibovespa's daily move of a one-month level: per deviation of the spot, and on its own.
_USUAL_LEVEL_SLOPE, _USUAL_LEVEL_NOISE = -0.07, 0.085
_USUAL_MOVES = {LEFT: 0.1, RIGHT: 0.07, BASIS: 0.001}  # standard deviations
_OWN_SURFACE_RISK = 0.2  # of those moves, apart from the rest of a family's
# The usual daily move of a long rate. A rate of _RATE_HALF_TERM sessions moves half as much.
_USUAL_RATE_MOVE, _RATE_HALF_TERM = 0.0015, 126
# These move about as much at every term.
_USUAL_FLAT_MOVES = {REAL_CURVE: 0.0007, DOLLAR_CURVE: 0.0007, spread_curve(LFT): 0.00003}
_USUAL_SPREAD_MOVE = 0.0002

_USUAL_PREMIUM_MOVE = 0.001  # of a future over its spot, since the two close at different times

_LEAST_MOVES = 20  # a month of them, to lend any to other days
_ENOUGH_MOVES = 100  # with fewer, the index's serve better than a surface's own repeated
_OWN_SIZE_PRIOR = 5  # sessions for which the size of borrowed moves counts

_EWMA_DECAY = 0.96  # the weight of a move in a recent size, against that of the session after
_SURFACE_DECAY = 0.92  # the same: implied volatility turns restless, and calms, sooner than rates


class Scenarios(Shocks):
    """The `window` sessions up to `date`. Every array has one row for each.

    With a `lag`, they are the sessions up to that many before `date`, still at its volatilities.
    """

    is_daily = True

    def __init__(
        self, history: MarketHistory, date: dt.date, window: int, is_calibrated: bool, lag: int = 0
    ) -> None:
        stop = history.place_of(date) + 1
        if stop <= window + lag:
            raise ValueError(f"history must start {window + lag} sessions before {date}")
        super().__init__(window)
        self._history, self._is_calibrated = history, is_calibrated
        self._window = Window(history, stop, window + lag, window)
        self._days = self._window.days
        self._spots = (FactorSpots if is_calibrated else GarchSpots)(self._window)
        self._moves: dict[tuple[object, ...], Move] = {}

    def has_vol(self, underlying: str) -> bool:
        return not math.isnan(self._spots.of(underlying).daily_vol)

    def spot(self, exposure: Exposure) -> Move:
        spot = self._spot(exposure)
        return Move(spot.returns[: self.size, None], spot.caveats)

    def currency(self, exposure: Exposure) -> Move:
        """Unlike a share, it borrows nothing from the index, and it needs no GARCH fit."""
        spot = self._spots.currency(exposure.name)
        return Move(spot.returns[: self.size, None], spot.caveats)

    def curve(self, exposure: Exposure) -> Move:
        return self._kept("curve", exposure, lambda: self._rates(exposure.name, exposure.terms))

    def surface(self, exposure: Exposure) -> Move:
        def moves() -> tuple[Floats, int]:
            spot = self._spot(exposure).standardised
            return self._surface(exposure.name, exposure.terms, spot)

        return self._kept("surface", exposure, moves)

    def futures(self, exposure: Exposure) -> Move:
        return self._kept("futures", exposure, lambda: self._premiums(exposure))

    def _kept(self, kind: str, exposure: Exposure, find: Callable[[], tuple[Floats, int]]) -> Move:
        key = kind, exposure.name, exposure.proxy, exposure.terms.tobytes()
        if key not in self._moves:
            values, caveats = find()
            self._moves[key] = Move(values[: self.size], caveats)
        return self._moves[key]

    def _spot(self, exposure: Exposure) -> Spot:
        return self._spots.of(exposure.name, declared_proxy(exposure))

    def _premiums(self, exposure: Exposure) -> tuple[Floats, int]:
        """All expiries share one scale, or else one assumed move, so spreads stay hedged."""
        name, terms = exposure.name, exposure.terms
        moves = self._history.premium_moves(name, self._days, np.append(MONTH, terms))
        moves = moves[:, 1:] * self._ewma_ratios(moves[:, :1])
        is_seen = ~np.isnan(moves[:, 0])
        seen, missing = np.flatnonzero(is_seen), np.flatnonzero(~is_seen)
        if seen.size >= _LEAST_MOVES:
            moves[missing] = moves[_in_turn(seen, missing.size)]
            return moves, BITS["premium_imputed"] * is_much(~is_seen, np.ones_like(is_seen))
        rates, _ = self._rates(TERM_CURVE, terms)
        shared = _USUAL_PREMIUM_MOVE * self._window.draws(f"{name} premium")
        assumed = shared[:, None] + rates * terms / SESSIONS_PER_YEAR
        return np.where(is_seen[:, None], moves, assumed), BITS["premium_imputed"]

    def _seen_surface(self, underlying: str, terms: Floats, spot: Floats) -> tuple[Floats, Flags]:
        moves = self._history.surface_moves(underlying, self._days, terms)
        if self._is_calibrated:
            expected = reversion(moves)
            surprises = moves - expected[:-1]
            moves = surprises * ewma_ratios(surprises, _SURFACE_DECAY) + expected[-1]
        return moves, ~np.isnan(moves[:, 0, LEVEL] + spot)

    def _surface(self, underlying: str, terms: Floats, spot: Floats) -> tuple[Floats, int]:
        """A missing move is another day's or the index's, corrected for the spot's own return."""
        moves, is_seen = self._seen_surface(underlying, terms, spot)
        is_scenario, name = ~np.isnan(spot), self._history.market.index
        seen = np.count_nonzero(is_seen)
        if seen < _ENOUGH_MOVES and underlying != name:
            index = self._spots.of(name).standardised
            lent, is_lent = self._seen_surface(name, terms, index)
            if is_lent.sum() >= max(_LEAST_MOVES, 2 * seen):
                lent, slope = _completed(lent, is_lent, np.nan_to_num(index))
                lent[..., LEVEL] += np.nan_to_num(spot - np.nan_to_num(index))[:, None] * slope
                lent = _resized(lent, moves[is_seen])
                return np.where(is_seen[:, None, None], moves, lent), BITS["borrowed_from_index"]
        if seen >= _LEAST_MOVES:
            is_flagged = is_much(is_scenario & ~is_seen, is_scenario)
            completed, _ = _completed(moves, is_seen, np.where(is_scenario, spot, 0.0))
            return completed, BITS["vol_changes_imputed"] * is_flagged
        level = _USUAL_LEVEL_SLOPE * np.nan_to_num(spot)
        level = level + _USUAL_LEVEL_NOISE * self._surface_draws(underlying, "level")
        usual = np.zeros(moves.shape)
        usual[..., LEVEL] = level[:, None] * level_shape(terms)
        for part, size in _USUAL_MOVES.items():
            usual[..., part] = size * self._surface_draws(underlying, part)[:, None]
        usual = _resized(usual, moves[is_seen])
        return np.where(is_seen[:, None, None], moves, usual), BITS["no_vol_changes"]

    def _surface_draws(self, underlying: str, part: str | int) -> Floats:
        """Mostly its family's, so that options on a fund hedge those on its index."""
        shared = self._window.draws(f"{family_of(underlying)} {part}")
        own = self._window.draws(f"{underlying} own {part}")
        return math.sqrt(1 - _OWN_SURFACE_RISK**2) * shared + _OWN_SURFACE_RISK * own

    def _rates(self, curve: str, terms: Floats) -> tuple[Floats, int]:
        moves = self._ewma_rescaled(self._history.rate_moves(curve, self._days, terms))
        is_seen = ~np.isnan(moves[:, 0])
        seen, missing = np.flatnonzero(is_seen), np.flatnonzero(~is_seen)
        # A month of moves, repeated, has no tail. So they replace the usual ones only by degrees.
        share = np.interp(seen.size, (_LEAST_MOVES, _ENOUGH_MOVES), (0.0, 1.0))
        lent, drawn = np.split(missing, [round(share * missing.size)])
        moves[lent] = moves[_in_turn(seen, lent.size)]
        seed = "rates" if curve in (DISCOUNT_CURVE, TERM_CURVE) else curve
        moves[drawn] = self._window.draws(seed)[drawn, None] * _usual_rate_moves(curve, terms)
        return moves, BITS["rate_changes_imputed"] * is_much(~is_seen, np.ones_like(is_seen))

    def _ewma_rescaled(self, moves: Floats) -> Floats:
        return moves * self._ewma_ratios(moves)

    def _ewma_ratios(self, moves: Floats) -> Floats:
        return ewma_ratios(moves, _EWMA_DECAY) if self._is_calibrated else np.ones(moves.shape)


def scenarios_on(
    history: MarketHistory, date: dt.date, window: int, is_calibrated: bool, lag: int = 0
) -> Scenarios:
    """Those of the history's last session are kept with it, since each new book asks for them."""
    is_latest = history.place_of(date) == history.sessions.size - 1
    kept = history.latest_shocks if is_latest else {}
    key = Scenarios, window, is_calibrated, lag
    return kept.setdefault(key, Scenarios(history, date, window, is_calibrated, lag))


def _usual_rate_moves(curve: str, terms: Floats) -> Floats:
    if curve in _USUAL_FLAT_MOVES or is_spread(curve):
        return np.full(terms.size, _USUAL_FLAT_MOVES.get(curve, _USUAL_SPREAD_MOVE))
    return _USUAL_RATE_MOVE * terms / (terms + _RATE_HALF_TERM)


def _completed(moves: Floats, is_seen: Flags, spot: Floats) -> tuple[Floats, Floats]:
    """Fill the unseen days with the seen ones in turn. Also gives the level's slope on the spot."""
    seen, missing = np.flatnonzero(is_seen), np.flatnonzero(~is_seen)
    square = (spot[seen] ** 2).sum()
    slope = (spot[seen, None] * moves[seen, :, LEVEL]).sum(axis=0) / (square or 1.0)
    lenders, completed = _in_turn(seen, missing.size), moves.copy()
    completed[missing] = moves[lenders]
    completed[missing, :, LEVEL] += (spot[missing] - spot[lenders])[:, None] * slope
    return completed, slope


def _in_turn(days: Integers, count: int) -> Integers:
    return days[np.arange(count) % days.size]


def _resized(lent: Floats, own: Floats) -> Floats:
    """Borrowed moves, brought towards the size of the few that are a surface's own."""
    lent_square = (lent * lent).mean(axis=0)
    square = ((own * own).sum(axis=0) + _OWN_SIZE_PRIOR * lent_square) / (
        len(own) + _OWN_SIZE_PRIOR
    )
    return np.asarray(lent * np.sqrt(square / np.where(lent_square > 0, lent_square, 1.0)))
