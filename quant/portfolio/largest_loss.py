"""Holds a loss to the most that one underlying's shares and options can lose by their expiries.

Prices on one surface respect that limit. Two things need not: a forward that strays from its
spot, and volatilities that stay with their strikes under a shock.
"""

import numpy as np

from gregas.quant.portfolio.repricing import Legs
from gregas.quant.support.arrays import Floats


def within_largest_loss(legs: Legs, losses: Floats, rates: Floats | None = None) -> Floats:
    """`losses`, scenarios by legs, with any excess taken off the options by their size.

    `rates` are the scenarios' own, as in `Moves`: even a sure payoff has rate risk.
    """
    sure = _sure_payoffs(legs)
    if sure is None:
        return losses
    paying = np.flatnonzero(sure)
    later = legs.smile.discount[paying]
    if rates is not None:
        moves = rates[:, legs.terms()[1][paying]] * legs.root_sessions[0]
        later = later * np.exp(-moves * legs.smile.years[paying])
    worth = max((legs.units * legs.today).sum(), (sure[paying] * legs.discount[paying]).sum())
    largest = worth - (sure[paying] * later).sum(axis=-1)
    sizes = np.abs(legs.units) * legs.is_option
    excess = np.maximum(losses.sum(axis=1) - largest, 0.0)
    return np.asarray(losses - excess[:, None] * (sizes / sizes.sum()))


def _sure_payoffs(legs: Legs) -> Floats | None:
    """The least that each expiry pays, at its first leg; None if no limit is known.

    Each expiry takes the shares that cover its calls, and those left go where they help most.
    """
    is_exposed = legs.is_future | (legs.is_american & ~legs.is_call & (legs.units < 0))
    # Shares that outlast a cash settlement are no longer hedged by it.
    is_exposed |= legs.root_sessions != legs.root_sessions[0]
    options = np.flatnonzero(legs.is_option)
    spare = legs.units[~legs.is_option | legs.is_call].sum()
    if spare < 0 or not options.size or is_exposed.any():
        return None
    sure, gains = np.zeros((2, legs.units.size))
    for expiry in np.unique(legs.expiry[options]):
        own = options[legs.expiry[options] == expiry]
        strikes, units = legs.strike[own], legs.units[own]
        spots = np.append(0.0, strikes)
        # With a share sold against it, a call pays as a put less its strike.
        puts = np.maximum(strikes - spots[:, None], 0.0) - strikes * legs.is_call[own]
        payoffs = (puts * units).sum(axis=1)
        sure[own[0]] = least = payoffs.min()
        gains[own[0]] = (payoffs + spare * spots).min() - least
    sure[gains.argmax()] += gains.max()
    return sure
