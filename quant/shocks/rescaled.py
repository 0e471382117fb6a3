"""One day's scenarios: the moves of the same past sessions, brought to today's volatility.

Both methods divide each return by the GARCH volatility of its day and multiply it by today's.
`calibrated` also tilts that volatility by what options imply, and rescales the moves of the surface
and the curves by an exponentially weighted moving average (EWMA) of their squares.
"""

import datetime as dt
import math
import zlib
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from gregas.quant.factors.curves import DISCOUNT_CURVE, TERM_CURVE
from gregas.quant.factors.history import MarketHistory, SpotHistory, level_shape
from gregas.quant.factors.smiles import BASIS, LEFT, LEVEL, RIGHT
from gregas.quant.markets import SESSIONS_PER_YEAR
from gregas.quant.portfolio.caveats import BITS
from gregas.quant.shocks.contract import Exposure, Move, Shocks
from gregas.quant.support.arrays import Flags, Floats, Integers

# What a share with no history is taken to be, and for how many sessions that belief counts.
USUAL_VOL_RATIO, USUAL_CORRELATION, PRIOR_SESSIONS = 2.0, 0.6, 20
# The Ibovespa's daily move of a one-month level: per deviation of the spot, and on its own.
_USUAL_LEVEL_SLOPE, _USUAL_LEVEL_NOISE = -0.07, 0.085
_USUAL_MOVES = {LEFT: 0.1, RIGHT: 0.07, BASIS: 0.001}  # standard deviations
# The usual daily move of a long rate. A rate of _RATE_HALF_TERM sessions moves half as much.
_USUAL_RATE_MOVE, _RATE_HALF_TERM = 0.0015, 126

_LEAST_MOVES = 20  # a month of them, to lend any to other days
_ENOUGH_MOVES = 100  # with fewer, the index's serve better than a surface's own repeated
_OWN_SIZE_PRIOR = 5  # sessions for which the size of borrowed moves counts
_FILLED_SHARE_FLAGGED = 0.1

_IMPLIED_WEIGHT = 0.5  # of implied volatility against GARCH, in logs
_EWMA_DECAY = 0.96  # the weight of a move in a recent size, against that of the session after
_RECENT_WEIGHT = 0.6  # of the recent size against the window's
_MOST_RESCALING = 2.5


class _Spot(NamedTuple):
    standardised: Floats  # NaN on a session that is no scenario
    daily_vol: float
    caveats: int = 0


class Scenarios(Shocks):
    """The `window` sessions up to `date`. Every array has one row for each."""

    is_daily = True

    def __init__(
        self, history: MarketHistory, date: dt.date, window: int, is_calibrated: bool
    ) -> None:
        stop = history.place_of(date) + 1
        if stop <= window:
            raise ValueError(f"history must start {window} sessions before {date}")
        super().__init__(window)
        self._history, self._is_calibrated = history, is_calibrated
        self._days, self._with_eve = slice(stop - window, stop), slice(stop - window - 1, stop)
        self._spots: dict[str, _Spot] = {}
        self._surfaces: dict[tuple[str, bytes], Move] = {}
        self._curves: dict[tuple[str, bytes], Move] = {}

    def has_vol(self, underlying: str) -> bool:
        return not math.isnan(self._spot(underlying).daily_vol)

    def spot(self, exposure: Exposure) -> Move:
        spot = self._spot(exposure.name)
        return Move((spot.standardised * spot.daily_vol)[:, None], spot.caveats)

    def currency(self, exposure: Exposure) -> Move:
        """Unlike a share, it borrows nothing from the index, and it needs no GARCH fit."""
        return Move(self._ewma_rescaled(self._past(exposure.name).returns[1:, None]))

    def curve(self, exposure: Exposure) -> Move:
        key = exposure.name, exposure.terms.tobytes()
        if key not in self._curves:
            self._curves[key] = Move(*self._rates(exposure.name, exposure.terms))
        return self._curves[key]

    def surface(self, exposure: Exposure) -> Move:
        key = exposure.name, exposure.terms.tobytes()
        if key not in self._surfaces:
            spot = self._spot(exposure.name).standardised
            self._surfaces[key] = Move(*self._surface(exposure.name, exposure.terms, spot))
        return self._surfaces[key]

    def _spot(self, underlying: str) -> _Spot:
        if underlying not in self._spots:
            self._spots[underlying] = self._with_borrowed(underlying)
        return self._spots[underlying]

    def _past(self, underlying: str) -> SpotHistory:
        return SpotHistory(*(each[self._with_eve] for each in self._history.spot(underlying)))

    def _filtered(self, past: SpotHistory) -> _Spot:
        vols = past.garch_vol[~np.isnan(past.garch_vol)]
        is_recent = not np.isnan(past.garch_vol[-PRIOR_SESSIONS - 1 :]).all()
        tilt = np.ones(self.size + 1)
        premium = np.log(past.implied_vol / past.garch_vol)
        if self._is_calibrated and (is_seen := ~np.isnan(premium)).any():
            excess = np.where(is_seen, premium - premium[is_seen].mean(), 0.0)
            tilt = np.exp(_IMPLIED_WEIGHT * np.clip(excess, -1.0, 1.0))
        vol = vols[-1] * tilt[-1] if is_recent else math.nan
        return _Spot(past.standardised[1:] / tilt[:-1], vol / math.sqrt(SESSIONS_PER_YEAR))

    def _with_borrowed(self, underlying: str) -> _Spot:
        """A missing return is the index's, plus a part of the share's own drawn from another day.

        With no GARCH fit, the volatility is a multiple of the index's.
        """
        past, name = self._past(underlying), self._history.market.index
        own = self._filtered(past)
        if underlying == name or not self.has_vol(name):
            return own
        index, index_past = self._spot(name), self._past(name)
        standardised, daily_vol = own.standardised, own.daily_vol
        if math.isnan(daily_vol):
            index_vols = index_past.garch_vol / math.sqrt(SESSIONS_PER_YEAR)
            relative = past.returns[1:] / index_vols[:-1]
            implied = past.implied_vol[-1] / index_past.garch_vol[-1]
            usual = USUAL_VOL_RATIO if math.isnan(implied) else implied
            ratio = math.sqrt(shrunk_mean(relative**2, usual**2))
            standardised, daily_vol = relative / ratio, ratio * index.daily_vol
        has_index = ~np.isnan(index.standardised)
        is_missing = np.isnan(standardised) & has_index
        if is_missing.any():
            both = np.stack([standardised, index.standardised])[:, has_index & ~is_missing]
            sizes = shrunk_mean(both[0] ** 2, 1.0) * shrunk_mean(both[1] ** 2, 1.0)
            correlation = shrunk_mean(both[0] * both[1], USUAL_CORRELATION) / math.sqrt(sizes)
            others = np.full(self.size, np.nan)
            others[has_index] = seeded(underlying).permutation(index.standardised[has_index])
            borrowed = correlation * index.standardised + math.sqrt(1 - correlation**2) * others
            standardised = np.where(is_missing, borrowed, standardised)
        is_flagged = math.isnan(own.daily_vol) or _is_much(is_missing, has_index)
        return _Spot(standardised, daily_vol, BITS["borrowed_from_index"] * is_flagged)

    def _seen_surface(self, underlying: str, terms: Floats, spot: Floats) -> tuple[Floats, Flags]:
        moves = self._history.surface_moves(underlying, self._days, terms)
        return self._ewma_rescaled(moves), ~np.isnan(moves[:, 0, LEVEL] + spot)

    def _surface(self, underlying: str, terms: Floats, spot: Floats) -> tuple[Floats, int]:
        """A missing move is another day's or the index's, corrected for the spot's own return."""
        moves, is_seen = self._seen_surface(underlying, terms, spot)
        is_scenario, name = ~np.isnan(spot), self._history.market.index
        seen = np.count_nonzero(is_seen)
        if seen < _ENOUGH_MOVES and underlying != name:
            index = self._spot(name).standardised
            lent, is_lent = self._seen_surface(name, terms, index)
            if is_lent.sum() >= max(_LEAST_MOVES, 2 * seen):
                lent, slope = _completed(lent, is_lent, np.nan_to_num(index))
                lent[..., LEVEL] += np.nan_to_num(spot - np.nan_to_num(index))[:, None] * slope
                lent = _resized(lent, moves[is_seen])
                return np.where(is_seen[:, None, None], moves, lent), BITS["borrowed_from_index"]
        if seen >= _LEAST_MOVES:
            is_flagged = _is_much(is_scenario & ~is_seen, is_scenario)
            completed, _ = _completed(moves, is_seen, np.where(is_scenario, spot, 0.0))
            return completed, BITS["vol_changes_imputed"] * is_flagged
        level = _USUAL_LEVEL_SLOPE * np.nan_to_num(spot)
        level = level + _USUAL_LEVEL_NOISE * _normal_draws(f"{underlying} level", self.size)
        usual = np.zeros(moves.shape)
        usual[..., LEVEL] = level[:, None] * level_shape(terms)
        for part, size in _USUAL_MOVES.items():
            usual[..., part] = size * _normal_draws(f"{underlying} {part}", self.size)[:, None]
        usual = _resized(usual, moves[is_seen])
        return np.where(is_seen[:, None, None], moves, usual), BITS["no_vol_changes"]

    def _rates(self, curve: str, terms: Floats) -> tuple[Floats, int]:
        moves = self._ewma_rescaled(self._history.rate_moves(curve, self._days, terms))
        is_seen = ~np.isnan(moves[:, 0])
        seen, missing = np.flatnonzero(is_seen), np.flatnonzero(~is_seen)
        if seen.size >= _LEAST_MOVES:
            moves[missing] = moves[_in_turn(seen, missing.size)]
        else:
            sizes = _USUAL_RATE_MOVE * terms / (terms + _RATE_HALF_TERM)
            seed = "rates" if curve in (DISCOUNT_CURVE, TERM_CURVE) else curve
            moves[missing] = _normal_draws(seed, self.size)[missing, None] * sizes
        return moves, BITS["rate_changes_imputed"] * _is_much(~is_seen, np.ones(self.size, bool))

    def _ewma_rescaled(self, moves: Floats) -> Floats:
        """Each move, times its column's EWMA volatility now, over that on the move's eve."""
        if not self._is_calibrated or not (is_seen := ~np.isnan(moves)).any():
            return moves
        squares = np.where(is_seen, moves * moves, 0.0)
        usual = squares.sum(axis=0) / is_seen.sum(axis=0)
        weights = _growing_weights(self.size).reshape(-1, *[1] * (moves.ndim - 1))
        # The window's own mean square stands in for the sessions before it, and for gaps.
        start = usual / (1 - _EWMA_DECAY)
        totals = start + np.cumsum(np.where(is_seen, squares, usual) * weights, axis=0)
        recent = np.concatenate([usual[None], totals / weights * (1 - _EWMA_DECAY)])
        variances = _RECENT_WEIGHT * recent + (1 - _RECENT_WEIGHT) * usual
        ratio = variances[-1] / np.where(usual > 0, variances[:-1], 1.0)
        return np.asarray(moves * np.clip(np.sqrt(ratio), 1 / _MOST_RESCALING, _MOST_RESCALING))


def scenarios_on(
    history: MarketHistory, date: dt.date, window: int, is_calibrated: bool
) -> Scenarios:
    """Those of the history's last session are kept with it, since each new book asks for them."""
    is_latest = history.place_of(date) == history.sessions.size - 1
    kept = history.latest_shocks if is_latest else {}
    key = Scenarios, window, is_calibrated
    return kept.setdefault(key, Scenarios(history, date, window, is_calibrated))


def shrunk_mean(values: Floats, usual: float) -> float:
    """The mean of those that are known, with PRIOR_SESSIONS more of the usual value."""
    known = values[~np.isnan(values)]
    return float((known.sum() + PRIOR_SESSIONS * usual) / (known.size + PRIOR_SESSIONS))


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


def _is_much(is_filled: Flags, is_scenario: Flags) -> bool:
    return bool(np.count_nonzero(is_filled) > _FILLED_SHARE_FLAGGED * np.count_nonzero(is_scenario))


def seeded(key: str) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(key.encode()))


@cache
def _normal_draws(key: str, size: int) -> Floats:
    """Evenly spaced normal quantiles, in an order that `key` fixes."""
    return seeded(key).permutation(scipy.special.ndtri(np.arange(1, size + 1) / (size + 1)))


@cache
def _growing_weights(size: int) -> Floats:
    return _EWMA_DECAY ** -np.arange(1.0, size + 1)
