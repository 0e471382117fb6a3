"""Holds a loss to the most that one underlying's shares and options can lose by their expiries.

Prices on one surface respect that limit. Two things need not: a forward that strays from its
spot, and volatilities that stay with their strikes under a shock.
"""

import numpy as np

from gregas.quant.factors.curves import DISCOUNT_CURVE
from gregas.quant.products.legs import Legs
from gregas.quant.products.moves import Moves
from gregas.quant.products.option import payoff_terms
from gregas.quant.support.arrays import Floats


def within_largest_loss(legs: Legs, losses: Floats, moves: Moves | None = None) -> Floats:
    """`losses`, scenarios by legs, with any excess taken off the options by their size.

    `moves` are the scenarios' own: even a sure payoff has rate risk.
    """
    sure = _sure_payoffs(legs)
    if sure is None:
        return losses
    paying, amounts = legs.take(sure != 0), sure[sure != 0]
    later = paying.smile.discount
    if moves is not None and len(paying):
        later = later * np.exp(-moves.curve(paying, DISCOUNT_CURVE) * paying.years)
    worth = max((legs["units"] * legs["today"]).sum(), (amounts * paying["discount"]).sum())
    largest = worth - (amounts * later).sum(axis=-1)
    sizes = np.abs(legs["units"]) * legs["has_surface"]
    excess = np.maximum(losses.sum(axis=1) - largest, 0.0)
    return np.asarray(losses - excess[:, None] * (sizes / sizes.sum()))


def _sure_payoffs(legs: Legs) -> Floats | None:
    """The least that each expiry pays, at its first leg; None if no limit is known.

    Each expiry takes the shares that cover its calls, and those left go where they help most.
    """
    if not legs["has_surface"].any():
        return None
    is_call, strike, is_american = payoff_terms(legs)
    is_option, is_share = is_call | (legs["type"] == "put"), legs["type"] == "share"
    held, expiries, roots = legs["units"], legs["expiry"], legs["root_sessions"]
    is_exposed = ~(is_option | is_share) | (is_american & ~is_call & (held < 0))
    # Shares that outlast a cash settlement are no longer hedged by it.
    is_exposed |= roots != roots[0]
    # Nor are those that an exercise delivers, or leaves behind, before the horizon.
    is_exposed |= legs["live_sessions"] < legs["held_sessions"]
    options, spare = np.flatnonzero(is_option), held[is_share | is_call].sum()
    if spare < 0 or is_exposed.any():
        return None
    sure, gains = np.zeros((2, len(legs)))
    for expiry in np.unique(expiries[options]):
        own = options[expiries[options] == expiry]
        strikes, units = strike[own], held[own]
        spots = np.append(0.0, strikes)
        # With a share sold against it, a call pays as a put less its strike.
        puts = np.maximum(strikes - spots[:, None], 0.0) - strikes * is_call[own]
        payoffs = (puts * units).sum(axis=1)
        sure[own[0]] = least = payoffs.min()
        gains[own[0]] = (payoffs + spare * spots).min() - least
    sure[gains.argmax()] += gains.max()
    return sure
