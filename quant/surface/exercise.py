"""The least forward at which no American call is worth exercising early.

Where strikes fall by dividends, American and European calls are listed side by side and priced
alike. A forward far enough below carry would put the low American strikes under their exercise
value, or under the same strike of an earlier expiry. Flooring those alone would break parity and
convexity across the chain, so the forward is raised instead, at most to plain carry.
"""

import numpy as np

from gregas.quant.support.arrays import Floats, Integers
from gregas.quant.surface.smile import Smile

_HALVINGS = 16


def least_forwards(smiles: Smile, lowest_strikes: Floats, place: Integers) -> Floats:
    """The forwards, raised where the call at the lowest strike (NaN: none) would lose with time.

    Each day's expiries are consecutive and in order, and `place` counts them from zero.
    """
    smiles = smiles._replace(forward=smiles.forward.copy())
    for number in range(place.max(initial=-1) + 1):
        rows = np.flatnonzero((place == number) & ~np.isnan(lowest_strikes))
        now, strike = smiles.take(rows), lowest_strikes[rows]
        least, enough = now.spot - strike, now.spot
        if number:
            earlier = smiles.take(rows - 1)
            least = np.maximum(least, earlier.price(True, strike))
            enough = earlier.forward * earlier.discount
        is_low = now.price(True, strike) < least
        if is_low.any():
            smiles.forward[rows[is_low]] = _raised(
                now.take(is_low), strike[is_low], least[is_low], (enough / now.discount)[is_low]
            )
    return smiles.forward


def _raised(smiles: Smile, strike: Floats, least: Floats, enough: Floats) -> Floats:
    low, high = smiles.forward, np.maximum(enough, smiles.forward)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        is_low = smiles._replace(forward=middle).price(True, strike) < least
        low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
    return high
