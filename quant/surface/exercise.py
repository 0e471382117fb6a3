"""The least forwards at which no American call loses value by running longer.

Where strikes fall by dividends, American and European calls are listed side by side and priced
alike. A forward far enough below carry would put the low American strikes under their exercise
value, or under the same strike of an earlier expiry. Flooring those alone would break parity and
convexity across the chain, so the forward is raised instead, at most to plain carry.

A share that is hard to borrow is the exception: its calls really are worth exercising early. Its
forward is raised only if a call would otherwise be marked below that of an earlier expiry.
"""

import numpy as np

from gregas.quant.support.arrays import Flags, Floats, Integers
from gregas.quant.surface.smile import Smile

_ROUNDS, _STEPS = 3, 16  # each round of the search tries that many forwards


def least_forwards(
    smiles: Smile, place: Integers, rows: Integers, strikes: Floats, may_exercise: Flags
) -> Floats:
    """The forwards, raised where a call at one of `strikes`, on the smile in `rows`, would lose.

    Each day's expiries are consecutive and in order, and `place` counts them from zero.
    `may_exercise` is true for the smiles of a share that is hard to borrow.
    """
    smiles = smiles._replace(forward=smiles.forward.copy())
    is_due = np.ones(place.size, bool)
    # All expiries are checked at once, and then again those that follow one that was raised.
    while is_due.any():
        carried = smiles.forward * smiles.discount
        enough = np.where(place > 0, np.roll(carried, 1), smiles.spot)
        at = (is_due & (carried < enough))[rows]  # for the others, time can only add value
        own, strike = rows[at], strikes[at]
        now, is_first = smiles.take(own), place[own] == 0
        earlier = smiles.take(own - ~is_first).price(True, strike, True)
        least = np.where(is_first, now.spot - strike, earlier)
        is_low = now.price(True, strike, may_exercise[own]) < least
        if not is_low.any():
            break
        most = (enough / smiles.discount)[own[is_low]]
        raised = _raised(now.take(is_low), strike[is_low], least[is_low], most)
        np.maximum.at(smiles.forward, own[is_low], raised)
        is_due = np.roll(np.bincount(own[is_low], minlength=place.size) > 0, 1) & (place > 0)
    return smiles.forward


def _raised(smiles: Smile, strike: Floats, least: Floats, enough: Floats) -> Floats:
    low, step = smiles.forward, enough - smiles.forward
    for _ in range(_ROUNDS):
        step = step / _STEPS
        tried = smiles._replace(forward=low + step * np.arange(1, _STEPS)[:, None])
        low = low + step * (tried.price(True, strike) < least).sum(axis=0)
    return low + step
