"""What the moves that history lacks are made from. Nothing here depends on what is held."""

import zlib
from functools import cache

import numpy as np
import scipy

from gregas.quant.support.arrays import Flags, Floats

# What a share with no history is taken to be, and for how many sessions that belief counts.
USUAL_VOL_RATIO, USUAL_CORRELATION, PRIOR_SESSIONS = 2.0, 0.6, 20
_FILLED_SHARE_FLAGGED = 0.1
_FAT_TAIL_DEGREES = 6


def shrunk_mean(values: Floats, usual: float, sessions: float = PRIOR_SESSIONS) -> float:
    """The mean of those that are known, with that many `sessions` more of the usual value."""
    known = values[~np.isnan(values)]
    count = known.size + sessions
    return float((known.sum() + sessions * usual) / count) if count else usual


def is_much(is_filled: Flags, is_scenario: Flags) -> bool:
    """Whether so many moves are filled in that a caveat must say so."""
    return bool(np.count_nonzero(is_filled) > _FILLED_SHARE_FLAGGED * np.count_nonzero(is_scenario))


def seeded(key: str) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(key.encode()))


@cache
def draws(key: str, size: int, is_fat_tailed: bool = False) -> Floats:
    """Evenly spaced quantiles, normal or Student's with unit variance, in the order of `key`."""
    levels = np.arange(1, size + 1) / (size + 1)
    if not is_fat_tailed:
        return seeded(key).permutation(scipy.special.ndtri(levels))
    quantiles = scipy.special.stdtrit(_FAT_TAIL_DEGREES, levels)
    return seeded(key).permutation(quantiles / (quantiles.std() or 1.0))
