"""The VaR and expected shortfall of one portfolio on one day, as parts that add up.

Every method returns an array of confidences by (VaR, expected shortfall) by positions. Those
without scenarios also take many at once: `portfolios` then numbers each position's own, from zero.

Those methods take the expected shortfall as the mean VaR over all higher confidences, and a DI1 as
a linear position. Over several sessions, `full_revaluation` takes the straight path to an earlier
expiry, and the delta methods ignore the expiry.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
import scipy

from gregas.quant.black_scholes import Greeks
from gregas.quant.support.arrays import Flags, Floats, Integers
from gregas.quant.var.delta_gamma import published_var
from gregas.quant.var.methods import methods_of

_TAIL_SLICES = 16
_GRID_STEP = 0.125  # standard deviations between the smaller moves tried
_FAT_TAIL_DEGREES = 6  # daily returns over their forecast volatility are near such a Student t
_SMOOTHING = 0.4  # a smoothed VaR averages the ranks within this share of its own
# Markets change, so a new loss passes the k-th of a window's as if it were this many ranks lower.
_RANK_ALLOWANCE = 0.3
# Contributions come from this many times the VaR's own tail, but from no more of all scenarios.
_SHARING_TAILS, _WIDEST_SHARING = 15, 0.3


@cache
def tail_points(confidences: tuple[float, ...]) -> Floats:
    """For each confidence, the normal quantile and then the means of equal slices beyond it."""
    levels = np.array(confidences)[:, None]
    edges = scipy.special.ndtri(levels + (1 - levels) * np.arange(_TAIL_SLICES) / _TAIL_SLICES)
    density = np.exp(-edges * edges / 2) / math.sqrt(2 * math.pi)
    means = -np.diff(density, append=0.0) * _TAIL_SLICES / (1 - levels)
    return np.hstack([scipy.special.ndtri(levels), means])


def fat_tail_points(confidences: tuple[float, ...]) -> Floats:
    """`tail_points` stretched to the quantiles of a Student t of unit variance."""
    points, degrees = tail_points(confidences), _FAT_TAIL_DEGREES
    quantiles = scipy.special.stdtrit(degrees, np.array(confidences)[:, None]) * math.sqrt(
        1 - 2 / degrees
    )
    return np.asarray(points * quantiles / points[:, :1])


def totals_by(groups: Integers, values: Floats) -> Floats:
    """Sums over the last axis. A group's is added in order, so no other group changes its bits."""
    rows, count = values.reshape(-1, groups.size), groups.max() + 1
    bins = np.arange(len(rows))[:, None] * count + groups
    totals = np.asarray(np.bincount(bins.ravel(), rows.ravel()), float)
    return totals.reshape(*values.shape[:-1], count)


def _peaks(totals: Floats) -> Integers:
    """For moves by groups, the move of the largest total so far."""
    is_peak = totals >= np.maximum.accumulate(totals, axis=-2)
    return np.maximum.accumulate(is_peak * np.arange(totals.shape[-2])[:, None], axis=-2)


def _var_and_shortfall(losses: Floats, portfolios: Integers) -> Floats:
    """From losses at `tail_points`. A loss that recedes as the move grows is held at its peak."""
    peaks = _peaks(totals_by(portfolios, losses))
    tail = np.take_along_axis(losses, peaks[:, 1:, portfolios], axis=1)
    # numpy's mean would add a lone position's slices in another order.
    return np.stack([losses[:, 0], tail.cumsum(axis=1)[:, -1] / tail.shape[1]], axis=1)


def published_parts(
    greeks: Greeks,
    move: Floats,
    units: Floats,
    sessions: Floats,
    points: Floats,
    portfolios: Integers | None = None,
) -> dict[str, Floats]:
    """The three methods from Greeks: each position on its own, so nothing nets.

    `move` is one standard deviation of each position's price over its horizon of `sessions`.
    """
    portfolios = np.zeros(units.size, int) if portfolios is None else portfolios
    losses = published_var(greeks, points[..., None] * move, units, sessions)
    return {
        it.name: _var_and_shortfall(losses[it.name], portfolios) for it in methods_of("published")
    }


def pooled_vol(vol: Floats, cash_vega: Floats, is_option: Flags, underlyings: Integers) -> Floats:
    """For each position, the one implied volatility that sizes the move of its underlying.

    It is the at-the-money one of a share or future held, else the options' own, weighted by vega.
    """
    has_linear = np.bincount(underlyings, ~is_option)[underlyings] > 0
    weights = np.where(has_linear, ~is_option, np.abs(cash_vega))
    weights = np.where(np.bincount(underlyings, weights)[underlyings] > 0, weights, 1.0)
    pooled = np.bincount(underlyings, weights * vol) / np.bincount(underlyings, weights)
    return pooled[underlyings]


def worst_move_parts(
    losses_at: Callable[[Floats], Floats],
    underlyings: Integers,
    points: Floats,
    portfolios: Integers | None = None,
) -> Floats:
    """Each underlying's worst loss over moves no larger than the published one, added up.

    `losses_at` takes a column of standard deviations. Smaller moves count because a long straddle
    loses most when nothing happens. No two portfolios may share a number in `underlyings`.
    """
    portfolios = np.zeros_like(underlyings) if portfolios is None else portfolios
    sizes = np.unique(np.append(np.arange(0, points.max(), _GRID_STEP), points))
    z = np.stack([sizes, -sizes], axis=1).ravel()
    losses = losses_at(z[:, None])
    reach = 2 * np.searchsorted(sizes, points) + 1
    peaks = _peaks(totals_by(underlyings, losses))[reach]
    worst = losses[peaks[..., underlyings], np.arange(underlyings.size)]
    is_gain = totals_by(portfolios, worst)[..., portfolios] <= 0
    return _var_and_shortfall(np.where(is_gain, 0.0, worst), portfolios)


def scenario_parts(losses: Floats, confidences: tuple[float, ...], is_smoothed: bool) -> Floats:
    """From [paths by] scenarios by positions; NaN where the scenarios are too few to tell.

    Each figure is a weighted mean of the scenarios' losses, so it cannot pass the largest.
    """
    paths, scenarios, positions = (1, *losses.shape)[-3:]
    weights = rank_weights(scenarios, confidences, is_smoothed).repeat(paths, axis=-1) / paths
    losses = losses.reshape(paths * scenarios, positions)
    worst_first = losses[np.argsort(-losses.sum(axis=1), kind="stable")[: weights.shape[-1]]]
    parts = (weights[..., None] * worst_first).sum(axis=2)
    if is_smoothed:
        parts = _shared_out(parts, losses, confidences)
    parts = np.where(weights.sum(axis=-1, keepdims=True) > 0, parts, np.nan)
    return np.where(parts.sum(axis=-1, keepdims=True) <= 0, 0.0, parts)


def _shared_out(parts: Floats, losses: Floats, confidences: tuple[float, ...]) -> Floats:
    """The same totals, divided as the positions share the losses of a wider tail.

    The few scenarios that set a VaR change places overnight, and their parts would with them. Here
    a scenario weighs by how far it lies in the tail, so none enters or leaves with a jump.
    """
    totals, shared = losses.sum(axis=1), parts.copy()
    ranked = np.sort(totals)[::-1]
    for level, confidence in enumerate(confidences if ranked.size else ()):
        tail = min(_SHARING_TAILS * (1 - confidence), _WIDEST_SHARING)
        excess = totals - max(ranked[int(tail * ranked.size)], 0.0)
        if (is_in := excess > 0).any():
            own = (excess[is_in, None] * losses[is_in]).sum(axis=0)
            if own.sum() > 0:
                shared[level] = parts[level].sum(axis=-1, keepdims=True) * (own / own.sum())
    return shared


@cache
def rank_weights(scenarios: int, confidences: tuple[float, ...], is_smoothed: bool) -> Floats:
    """Confidences by (VaR, shortfall) by ranks from the worst; zero with too few scenarios.

    A new loss exceeds the k-th largest of n with probability k / (n + 1).
    """
    ranks = (1 - np.array(confidences)) * (scenarios + 1) + 1e-9
    is_enough = ranks >= 1
    ranks = np.maximum(ranks - _RANK_ALLOWANCE, 1.0) if is_smoothed else np.floor(ranks)
    reach = np.maximum(_SMOOTHING * ranks * is_smoothed, 0.5)
    lows = np.stack([ranks - reach, np.full(ranks.size, 0.5)], axis=1)[..., None]
    highs = np.stack([ranks + reach, np.maximum(ranks, 1) + 0.5], axis=1)[..., None]
    edges = np.arange(min(math.ceil(highs.max()), scenarios) + 1) + 0.5
    weights = np.diff(np.clip((edges - lows) / (highs - lows), 0.0, 1.0))
    return np.where(is_enough[:, None, None], weights, 0.0)
