"""From one session's moves to those of a horizon, and of an expiry on the way to it.

A scenario ends at its session's return times the root of the horizon H, except that what is extreme
in the return counts once. The way there is a bridge:

    X(t) = t / H x X(H) + S(t) - t / H x S(H)

where S sums the returns of H other sessions. So X(t) has the variance of t sessions, and what
follows is uncorrelated with it. Every factor draws the same sessions, so hedges hold on the way.

Only the ordinary part of X(H) comes evenly. The rest is a jump, which falls on one session. If a
crash were spread out, its first day would exercise a put that expires tomorrow, and so avoid it.

The bridge only ranks the scenarios at t. Their sizes are those of a horizon of t sessions, so a
contract that settles in cash has one VaR at every horizon from its expiry on.
"""

import math
from functools import lru_cache

import numpy as np

from gregas.quant.factors.smiles import LEVEL
from gregas.quant.markets import SESSIONS_PER_YEAR
from gregas.quant.shocks.contract import Exposure, Shocks, Stacked
from gregas.quant.support.arrays import Flags, Floats, Integers

# The share of a day's variance that lasts. The rest is the noise of that day's prices, and is gone
# by the next. These are rounded up from the Ibovespa's variance ratios over 21 sessions.
_LASTING_SURFACE = np.array([1.0, 0.25, 0.25, 0.1])  # level, left wing, right wing, basis
_LASTING_PREMIUM = 0.1  # of a one-month future over its spot
# In mean sizes of a return. A normal one seldom passes the first, and never the second.
_LARGEST_ORDINARY, _LARGEST_RECURRING = 3.0, 6.0
_LARGEST_LEVEL_MOVE = 2 * math.log(5.0)  # that a horizon may make: five times the volatility


def surface_until(daily: Floats, horizon: int) -> Floats:
    """A surface's moves over the horizon. The last axis has their parts."""
    moves = daily * _growth(horizon, _LASTING_SURFACE)
    limit = np.maximum(np.abs(daily[..., LEVEL]), _LARGEST_LEVEL_MOVE)
    moves[..., LEVEL] = np.clip(moves[..., LEVEL], -limit, limit)
    return np.asarray(moves)


def premiums_until(daily: Floats, of_month: Floats, horizon: int) -> Floats:
    """What all futures share is mostly the noise of closing times, while their spreads last."""
    spreads = (daily - of_month) * math.sqrt(horizon)
    return np.asarray(of_month * _growth(horizon, _LASTING_PREMIUM) + spreads)


def years_at_risk(years: Floats, horizon: int) -> Floats:
    """The term of a payment, as the root mean square of what is left after each session.

    A rate's surprise is earned or paid for good, even by what matures before the horizon.
    """
    left = np.maximum(years - np.arange(1, horizon + 1)[:, None] / SESSIONS_PER_YEAR, 0.0)
    return np.asarray(np.sqrt((left * left).mean(axis=0)))


def _growth(horizon: int, lasting: Floats | float) -> Floats:
    """A move's size over the horizon, in days' moves. Only its `lasting` share adds up."""
    return np.asarray(np.sqrt(1 + lasting * (horizon - 1)))


class OtherPaths(Stacked):
    """The same scenarios `count` times, each time by other paths to the same ends.

    It is for legs that expire on the way, and so it moves no surface.
    """

    paths_differ = True

    def __init__(self, shocks: Shocks, count: int) -> None:
        super().__init__([shocks] * count)

    def surface(self, exposure: Exposure) -> None:
        return None


def returns_until(
    daily: Floats,
    set_sizes: tuple[int, ...],
    sessions: Integers,
    horizon: int,
    paths_differ: bool = False,
) -> Floats:
    """Log returns over each leg's `sessions`, as scenarios by legs; NaN where `daily` is.

    Args:
        daily: One session's returns, as scenarios by legs or by one column for all.
        set_sizes: The sets of scenarios that follow each other. Each draws on itself alone.
        paths_differ: Whether each set has draws of its own, and not those that it has alone.
    """
    if horizon == 1:
        return np.broadcast_to(daily, (len(daily), sessions.size))
    is_known = np.isnan(daily).sum(axis=1) == 0
    usual = _mean_sizes(daily, is_known, set_sizes)
    once = _beyond(_LARGEST_RECURRING * usual, daily)
    at_horizon = (daily - once) * np.sqrt(horizon) + once
    if (sessions == horizon).all():
        return np.broadcast_to(at_horizon, (len(daily), sessions.size))
    others = _other_sessions(set_sizes, horizon, paths_differ)
    sums = daily.take(others if is_known.all() else _among_known(others, is_known), axis=0)
    for step in range(1, horizon):  # `cumsum` is several times slower along the first axis
        sums[step] += sums[step - 1]
    columns = np.arange(sessions.size) % daily.shape[1]
    share = sessions / horizon
    bridge = sums[sessions - 1, :, columns].T - share * sums[-1]
    has_jumped = _jump_sessions(set_sizes, horizon, paths_differ)[:, None] < sessions
    evenly = (daily - _beyond(_LARGEST_ORDINARY * usual, daily)) * np.sqrt(horizon)
    path = share * evenly + has_jumped * (at_horizon - evenly) + bridge
    sizes = (daily - once) * np.sqrt(sessions) + once
    return np.where(sessions == horizon, at_horizon, _ranked_as(path, sizes, set_sizes))


def _ranked_as(model: Floats, values: Floats, set_sizes: tuple[int, ...]) -> Floats:
    """Each set's `values`, with every column in the order of `model`'s."""
    ranked = np.empty(model.shape)
    for stop, size in zip(np.cumsum(set_sizes), set_sizes, strict=True):
        own = slice(stop - size, stop)
        np.put_along_axis(ranked[own], model[own].argsort(axis=0), np.sort(values[own], 0), axis=0)
    return ranked


def _among_known(others: Integers, is_known: Flags) -> Integers:
    """Following a shuffle from a known session leads to a known one, at worst to itself."""
    drawn = others.copy()
    steps, scenarios = np.nonzero(is_known & ~is_known[drawn])
    while steps.size:
        drawn[steps, scenarios] = others[steps, drawn[steps, scenarios]]
        is_open = ~is_known[drawn[steps, scenarios]]
        steps, scenarios = steps[is_open], scenarios[is_open]
    return drawn


@lru_cache(64)
def _jump_sessions(set_sizes: tuple[int, ...], horizon: int, paths_differ: bool) -> Integers:
    """The order of a scenario's own draws picks the session of its jump."""
    return np.asarray(_other_sessions(set_sizes, horizon, paths_differ).argmin(axis=0))


def _mean_sizes(daily: Floats, is_known: Flags, set_sizes: tuple[int, ...]) -> Floats:
    """For each return, the mean size of the known ones in its set."""
    starts = np.cumsum([0, *set_sizes[:-1]])
    sizes = np.add.reduceat(np.where(is_known[:, None], np.abs(daily), 0.0), starts)
    sizes /= np.maximum(np.add.reduceat(is_known, starts, dtype=int), 1)[:, None]
    return np.repeat(sizes, set_sizes, axis=0)


def _beyond(limits: Floats, daily: Floats) -> Floats:
    return np.asarray(daily - np.clip(daily, -limits, limits))


@lru_cache(64)
def _other_sessions(set_sizes: tuple[int, ...], horizon: int, paths_differ: bool) -> Integers:
    """Steps by scenarios: a fixed shuffle of each set for each step."""
    starts = np.cumsum([0, *set_sizes[:-1]])
    return np.array(
        [
            np.concatenate(
                [
                    start + np.random.default_rng([step, start * paths_differ]).permutation(size)
                    for start, size in zip(starts, set_sizes, strict=True)
                ]
            )
            for step in range(horizon)
        ]
    )
