"""From one session's moves to those of a horizon, and of an expiry on the way to it.

A scenario ends at its session's return times the root of the horizon H. The way there is a bridge:

    X(t) = t / H x X(H) + S(t) - t / H x S(H)

where S sums the returns of H other sessions. So X(t) has the variance of t sessions, and what
follows is uncorrelated with it. Every factor draws the same sessions, so hedges hold on the way.
"""

from functools import lru_cache

import numpy as np

from gregas.quant.support.arrays import Floats, Integers

# The share of a day's variance that lasts. The rest is the noise of that day's prices, and is gone
# by the next. These are rounded up from the Ibovespa's variance ratios over 21 sessions.
LASTING_SURFACE = np.array([1.0, 0.25, 0.25, 0.1])  # level, left wing, right wing, basis
LASTING_PREMIUM = 0.1  # of a one-month future over its spot


def spread_over(root_sessions: float, lasting: Floats | float) -> Floats:
    """A move's size over the horizon, in days' moves. Only its `lasting` share adds up."""
    return np.asarray(np.sqrt(1 + lasting * (root_sessions**2 - 1)))


def returns_until(
    daily: Floats, set_sizes: tuple[int, ...], sessions: Integers, horizon: int
) -> Floats:
    """Log returns over each leg's `sessions`, as scenarios by legs; NaN where `daily` is.

    Args:
        daily: One session's returns, as scenarios by legs or by one column for all.
        set_sizes: The sets of scenarios that follow each other. Each draws on itself alone.
    """
    at_horizon = daily * np.sqrt(horizon)
    if (sessions == horizon).all():
        return np.broadcast_to(at_horizon, (len(daily), sessions.size))
    others = _other_sessions(set_sizes, horizon)
    is_known = np.isnan(daily).sum(axis=1) == 0
    drawn = others.copy()
    # Following a shuffle from a known session leads to a known one, at worst to itself.
    steps, scenarios = np.nonzero(is_known & ~is_known[drawn])
    while steps.size:
        drawn[steps, scenarios] = others[steps, drawn[steps, scenarios]]
        is_open = ~is_known[drawn[steps, scenarios]]
        steps, scenarios = steps[is_open], scenarios[is_open]
    sums = daily[drawn].cumsum(axis=0)
    columns = np.arange(sessions.size) % daily.shape[1]
    share = sessions / horizon
    return np.asarray(share * at_horizon + (sums[sessions - 1, :, columns].T - share * sums[-1]))


@lru_cache(64)
def _other_sessions(set_sizes: tuple[int, ...], horizon: int) -> Integers:
    """Steps by scenarios: a fixed shuffle of each set for each step."""
    starts = np.cumsum([0, *set_sizes[:-1]])
    return np.array(
        [
            np.concatenate(
                [
                    start + np.random.default_rng(step).permutation(size)
                    for start, size in zip(starts, set_sizes, strict=True)
                ]
            )
            for step in range(horizon)
        ]
    )
