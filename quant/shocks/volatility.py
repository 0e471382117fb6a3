"""How large a factor's moves were expected to be on each day of a window, with nothing fitted.

Fixed weights respond to every return and know of no month's end. They also treat equal series
alike, so they keep a hedge that separately fitted models would break.

News fades towards the size of the last few months' moves, the regime, and not towards the whole
window's. That would hold the VaR too low for as long as a storm lasts, and too high in a long calm.
"""

import math
from typing import NamedTuple

import numpy as np

from gregas.quant.support.arrays import Floats

# In usual standard deviations. A larger return counts as this one, so a crash explodes nothing.
LARGEST_SHOCK = 15.0
_LARGEST_USUAL = 10.0  # the same, in the window's mean square, where it stays for years
_LARGEST_RETURN = math.log(2.0)  # that rescaling may make of a smaller one
_REGIME_DECAY = 0.98  # the weight of a move in the regime, against that of the session after
_RECENT_WEIGHT = 0.5  # of a move's recent size against the regime's
_MOST_RESCALING = 2.5
_STRAYING_DECAY = 0.9  # of the average from which a level has strayed
_REVERSION_PRIOR = 50  # sessions for which a belief in no reversion counts


class Response(NamedTuple):
    """The weights in tomorrow's variance, as in a GJR-GARCH. The regime's has the rest."""

    news: float  # of today's squared return
    fall: float  # more of it, if the return is negative
    memory: float  # of today's variance
    has_regimes: bool = False  # if not, the usual variance stands for the regime's


def usual_square(returns: Floats) -> float:
    """The mean square of the known returns, which no single one can dominate; NaN with none."""
    sizes = np.abs(returns[~np.isnan(returns)])
    if not sizes.size:
        return math.nan
    deviation = sizes.mean() * math.sqrt(math.pi / 2)
    return float((np.minimum(sizes, _LARGEST_USUAL * deviation) ** 2).mean())


def filtered_vols(returns: Floats, usual: float, response: Response) -> Floats:
    """The daily volatility on the eve of each return, and after the last.

    `usual` is the variance at which it starts. An unknown return counts as one of that size.
    """
    squares = np.minimum(returns * returns, LARGEST_SHOCK**2 * usual)
    news = (response.news + response.fall * (returns < 0)) * squares
    weight = response.news + response.fall / 2
    variances = usual + _faded_sums(np.nan_to_num(news - weight * usual), response.memory)
    if response.has_regimes:
        lasting = np.nan_to_num(np.minimum(squares, _LARGEST_USUAL**2 * usual) - usual)
        variances += (1 - weight / (1 - response.memory)) * _ewma(lasting, _REGIME_DECAY)
    return np.sqrt(np.maximum(variances, 0.0))


def at_latest_vol(returns: Floats, vols: Floats) -> Floats:
    """Each return, times the last of `vols` over that of its eve."""
    scaled = returns * vols[-1] / np.where(vols[:-1] > 0, vols[:-1], np.inf)
    return within_reason(scaled, returns, vols[-1])


def within_reason(scaled: Floats, returns: Floats, vol: float) -> Floats:
    """A crash raises the volatility, and must not then be enlarged by it without limit."""
    limit = np.maximum(np.abs(returns), min(LARGEST_SHOCK * vol, _LARGEST_RETURN))
    return np.asarray(np.clip(scaled, -limit, limit))


def ewma_ratios(moves: Floats, decay: float) -> Floats:
    """For each move, its column's EWMA volatility now, over that on the move's eve."""
    is_seen = ~np.isnan(moves)
    squares = np.where(is_seen, moves * moves, 0.0)
    usual = squares.sum(axis=0) / np.maximum(is_seen.sum(axis=0), 1)
    # The window's own mean square stands in for the sessions before it, and for gaps.
    excess = np.where(is_seen, squares - usual, 0.0)
    recent, regime = _ewma(excess, decay), _ewma(excess, _REGIME_DECAY)
    variances = usual + _RECENT_WEIGHT * recent + (1 - _RECENT_WEIGHT) * regime
    ratio = variances[-1] / np.where(usual > 0, variances[:-1], 1.0)
    return np.asarray(np.clip(np.sqrt(ratio), 1 / _MOST_RESCALING, _MOST_RESCALING))


def reversion(moves: Floats) -> Floats:
    """Each column's expected move, on the eve of each of its moves and after the last.

    Implied volatility that has just risen tends to fall back, and a long straddle then loses. The
    window's own moves tell by what share of its distance from its recent average.
    """
    is_seen = ~np.isnan(moves)
    seen, known = is_seen.sum(axis=0), np.where(is_seen, moves, 0.0)
    centred = np.where(is_seen, known - known.sum(axis=0) / np.maximum(seen, 1), 0.0)
    strayed = _faded_sums(centred, _STRAYING_DECAY)
    before = strayed[:-1] * is_seen
    square = (before * before).sum(axis=0)
    slope = (before * centred).sum(axis=0) / np.where(square > 0, square, 1.0)
    return np.asarray(strayed * np.clip(slope, -1.0, 0.0) * seen / (seen + _REVERSION_PRIOR))


def _ewma(values: Floats, decay: float) -> Floats:
    return (1 - decay) * _faded_sums(values, decay)


def _faded_sums(values: Floats, decay: float) -> Floats:
    """Before each row and after the last, the sum of those so far. The latest weighs one."""
    sums, lag = np.concatenate([np.zeros_like(values[:1]), values]), 1
    # Each pass doubles the sessions that a sum covers.
    while lag < len(sums):
        sums[lag:] += decay**lag * sums[:-lag]
        lag *= 2
    return sums
