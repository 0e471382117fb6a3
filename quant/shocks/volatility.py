"""How large a factor's moves were expected to be on each day of a window, with nothing fitted.

Fixed weights respond to every return and know of no month's end. They also treat equal series
alike, so they keep a hedge that separately fitted models would break.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from gregas.quant.support.arrays import Floats

# In usual standard deviations. A larger return counts as this one, so a crash explodes nothing.
LARGEST_SHOCK = 15.0
_LARGEST_USUAL = 10.0  # the same, in the window's mean square, where it stays for years
_LARGEST_RETURN = math.log(2.0)  # that rescaling may make of a smaller one
_MEMORY = 250  # sessions, beyond which a weight is negligible


class Response(NamedTuple):
    """The weights in tomorrow's variance, as in a GJR-GARCH. The usual variance has the rest."""

    news: float  # of today's squared return
    fall: float  # more of it, if the return is negative
    memory: float  # of today's variance


def usual_square(returns: Floats) -> float:
    """The mean square of the known returns, which no single one can dominate; NaN with none."""
    sizes = np.abs(returns[~np.isnan(returns)])
    if not sizes.size:
        return math.nan
    deviation = sizes.mean() * math.sqrt(math.pi / 2)
    return float((np.minimum(sizes, _LARGEST_USUAL * deviation) ** 2).mean())


def filtered_vols(returns: Floats, usual: float, response: Response) -> Floats:
    """The daily volatility on the eve of each return, and after the last.

    `usual` is the variance to which it reverts. An unknown return counts as one of that size.
    """
    squares = np.minimum(returns * returns, LARGEST_SHOCK**2 * usual)
    news = (response.news + response.fall * (returns < 0)) * squares
    excess = np.nan_to_num(news - (response.news + response.fall / 2) * usual)
    added = np.convolve(excess, _fading(response.memory))[: returns.size]
    return np.sqrt(np.maximum(usual + np.append(0.0, added), 0.0))


def at_latest_vol(returns: Floats, vols: Floats) -> Floats:
    """Each return, times the last of `vols` over that of its eve."""
    scaled = returns * vols[-1] / np.where(vols[:-1] > 0, vols[:-1], np.inf)
    return within_reason(scaled, returns, vols[-1])


def within_reason(scaled: Floats, returns: Floats, vol: float) -> Floats:
    """A crash raises the volatility, and must not then be enlarged by it without limit."""
    limit = np.maximum(np.abs(returns), min(LARGEST_SHOCK * vol, _LARGEST_RETURN))
    return np.asarray(np.clip(scaled, -limit, limit))


@cache
def _fading(memory: float) -> Floats:
    return memory ** np.arange(float(_MEMORY))
