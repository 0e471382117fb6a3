"""The VaR and expected shortfall of one portfolio on one day, as parts that add up.

Every function returns an array of confidences by (VaR, expected shortfall) by positions.
"""

import math

import numpy as np

from gregas.quant._released_portfolio.repricing import Legs
from gregas.quant.markets import SESSIONS_PER_YEAR
from gregas.quant.measures import tails as live
from gregas.quant.support.arrays import Floats, Integers
from gregas.quant.var.scenarios import Scenarios

tail_points, fat_tail_points = live.tail_points, live.fat_tail_points

# A last trade comes some ten minutes before the close of a seven-hour session, at both ends of a
# P&L: sqrt(2 x 10 / 420) of a day's move.
_TIMING_NOISE = 0.2


def delta_gamma_parts(legs: Legs, source: str, points: Floats) -> dict[str, Floats]:
    """The three methods from Greeks: each position on its own, so nothing nets."""
    greeks, vol = (
        (legs.greeks, legs.options.vol)
        if source == "implied"
        else (legs.garch_greeks, legs.garch_vol)
    )
    move = legs.root_years * vol * legs.options.spot
    return live.published_parts(
        greeks, move, legs.units, legs.root_years**2 * SESSIONS_PER_YEAR, points
    )


def pooled_implied_vol(legs: Legs, underlyings: Integers) -> Floats:
    """For each position, the one volatility that sizes the move of its underlying."""
    cash_vega = legs.units * legs.greeks.vega
    return live.pooled_vol(legs.options.vol, cash_vega, legs.is_option, underlyings)


def full_revaluation(legs: Legs, underlyings: Integers, vol: Floats, points: Floats) -> Floats:
    """Each underlying's worst loss over moves no larger than the published one, added up."""

    def losses_at(z: Floats) -> Floats:
        return legs.losses(np.maximum(1 + z * vol * legs.root_years, 0.0), legs.options.vol)

    return live.worst_move_parts(losses_at, underlyings, points)


def filtered_historical(
    legs: Legs, underlyings: Integers, scenarios: Scenarios, confidences: tuple[float, ...]
) -> Floats:
    """The positions' losses in the scenario that sets the VaR, and their mean in the tail.

    Daily moves grow with the root of the horizon. NaN where scenarios are too few to tell.
    """
    moves = scenarios.standardised_returns[:, underlyings] * legs.garch_vol * legs.root_years
    root_sessions = legs.root_years * math.sqrt(SESSIONS_PER_YEAR)
    vol_moves = scenarios.implied_vol_changes[:, underlyings] * root_sessions
    losses = legs.losses(np.exp(moves), legs.options.vol * np.exp(vol_moves))
    return live.scenario_parts(losses, confidences, is_smoothed=False)


def with_quote_risk(parts: Floats, legs: Legs, vol: Floats, points: Floats, tick: float) -> Floats:
    """Add the noise of marks, which scenarios leave out and which a hedged portfolio still has.

    Marks off the smile return to it if that hurts. Each option or future is also out by a tick and
    by the spot's move since its last trade, independently, which adds in squares.
    """
    reversion = legs.units * (legs.today - legs.smile_price)
    if reversion.sum() > 0:
        parts = parts + reversion
    vol = np.where(np.isnan(legs.garch_vol), vol, legs.garch_vol)
    daily_move = legs.options.spot * vol / math.sqrt(SESSIONS_PER_YEAR)
    timing = _TIMING_NOISE * legs.greeks.delta * daily_move
    ticks = np.where(legs.is_in_points, max(tick, 1.0), tick)
    variances = ~legs.is_share * legs.units**2 * (timing**2 + ticks**2 / 6)
    z = np.stack([points[:, 0], points[:, 1:].mean(axis=1)], axis=1)[..., None]
    squares = parts * parts.sum(axis=-1, keepdims=True) + z * z * variances
    total = np.sqrt(squares.sum(axis=-1, keepdims=True))
    return squares / np.where(total == 0, 1.0, total)
