"""The VaR and expected shortfall of one portfolio on one day, as parts that add up.

Every function returns an array of confidences by (VaR, expected shortfall) by positions.
"""

import math
from functools import cache

import numpy as np
from scipy.special import ndtri

from gregas.quant.markets import SESSIONS_PER_YEAR
from gregas.quant.portfolio.repricing import Legs
from gregas.quant.support.arrays import Floats, Integers
from gregas.quant.var.calibration import prior_z
from gregas.quant.var.delta_gamma import published_var
from gregas.quant.var.methods import methods_of
from gregas.quant.var.scenarios import Scenarios, tail_rank

_TAIL_SLICES = 16
_GRID_STEP = 0.125  # standard deviations between the smaller moves tried
# A last trade comes some ten minutes before the close of a seven-hour session, at both ends of a
# P&L: sqrt(2 x 10 / 420) of a day's move.
_TIMING_NOISE = 0.2


@cache
def tail_points(confidences: tuple[float, ...]) -> Floats:
    """For each confidence, the normal quantile and then the means of equal slices beyond it."""
    levels = np.array(confidences)[:, None]
    edges = ndtri(levels + (1 - levels) * np.arange(_TAIL_SLICES) / _TAIL_SLICES)
    density = np.exp(-edges * edges / 2) / math.sqrt(2 * math.pi)
    means = -np.diff(density, append=0.0) * _TAIL_SLICES / (1 - levels)
    return np.hstack([ndtri(levels), means])


def _var_and_shortfall(losses: Floats) -> Floats:
    """From losses at `tail_points`. A loss that recedes as the move grows is held at its peak."""
    totals = losses.sum(axis=-1)
    is_peak = totals >= np.maximum.accumulate(totals, axis=1)
    peaks = np.maximum.accumulate(is_peak * np.arange(totals.shape[1]), axis=1)
    tail = np.take_along_axis(losses, peaks[:, 1:, None], axis=1)
    return np.stack([losses[:, 0], tail.mean(axis=1)], axis=1)


def _not_negative(parts: Floats) -> Floats:
    return np.where(parts.sum(axis=-1, keepdims=True) < 0, 0.0, parts)


def delta_gamma_parts(legs: Legs, source: str, points: Floats) -> dict[str, Floats]:
    """The three methods from Greeks: each position on its own, so nothing nets."""
    greeks, vol = (
        (legs.greeks, legs.options.vol)
        if source == "implied"
        else (legs.garch_greeks, legs.garch_vol)
    )
    move = points[..., None] * legs.root_years * vol * legs.options.spot
    losses = published_var(greeks, move, legs.units, legs.root_years**2 * SESSIONS_PER_YEAR)
    return {each.name: _var_and_shortfall(losses[each.name]) for each in methods_of("published")}


def pooled_implied_vol(legs: Legs, underlyings: Integers) -> Floats:
    """For each position, the one volatility that sizes the move of its underlying.

    It is the at-the-money one of a share or future held, else the options' own, weighted by vega.
    """
    has_linear = np.bincount(underlyings, ~legs.is_option)[underlyings] > 0
    weights = np.where(has_linear, ~legs.is_option, np.abs(legs.units * legs.greeks.vega))
    weights = np.where(np.bincount(underlyings, weights)[underlyings] > 0, weights, 1.0)
    weighted = weights * legs.options.vol
    return (np.bincount(underlyings, weighted) / np.bincount(underlyings, weights))[underlyings]


def full_revaluation(legs: Legs, underlyings: Integers, vol: Floats, points: Floats) -> Floats:
    """Each underlying's worst loss over moves no larger than the published one, added up.

    Smaller moves count because a long straddle loses most when nothing happens.
    """
    sizes = np.unique(np.append(np.arange(0, points.max(), _GRID_STEP), points))
    z = np.stack([sizes, -sizes], axis=1).ravel()
    growth = np.maximum(1 + z[:, None] * vol * legs.root_years, 0.0)
    losses = legs.losses(growth, legs.options.vol)
    reach = 2 * np.searchsorted(sizes, points) + 1
    worst = np.empty((*points.shape, vol.size))
    for underlying in range(underlyings.max() + 1):
        is_own = underlyings == underlying
        own = losses[:, is_own]
        totals = own.sum(axis=1)
        is_peak = totals >= np.maximum.accumulate(totals)
        worst[..., is_own] = own[np.maximum.accumulate(is_peak * np.arange(z.size))[reach]]
    return _var_and_shortfall(_not_negative(worst))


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
    worst_first = losses[np.argsort(-losses.sum(axis=1), kind="stable")]
    parts = np.full((len(confidences), 2, legs.units.size), np.nan)
    for level, confidence in enumerate(confidences):
        if rank := tail_rank(len(losses), confidence):
            parts[level] = worst_first[rank - 1], worst_first[:rank].mean(axis=0)
    return _not_negative(parts)


def fat_tail_points(confidences: tuple[float, ...]) -> Floats:
    """`tail_points` stretched to the Student t that the calibration starts from."""
    points = tail_points(confidences)
    return points * np.array([[prior_z(level)] for level in confidences]) / points[:, :1]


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
