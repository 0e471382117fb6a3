"""One expiry's Esscher theta, expected payoffs, implied thetas and distributions, without noise.

Tilting a sum of independent draws equals tilting each draw, so theta is solved on the daily
sample and the terminal law follows by convolution. With one step the sample is the law itself.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gregas.quant.esscher.chain import ABOVE_RANGE, BELOW_RANGE, NO_PRICE, OK, UNRESOLVED
from gregas.quant.esscher.convolution.lattice import Law, price_error, terminal_law
from gregas.quant.esscher.convolution.payoffs import (
    expected_payoffs,
    fill_quantiles,
    retilt,
    solve_shift,
    weighted_sums,
)
from gregas.quant.esscher.tilt import (
    solve_theta,
    sum_moments,
    tilted_growth,
    tilted_weights,
)
from gregas.quant.support.arrays import Flags, Floats
from gregas.quant.support.kernels import compiled, inlined, inner

TOLERANCE = 4e-6  # of spot: what the lattice aims at
MAX_ERROR = 1e-5  # of spot: beyond it nothing is reported

_RELATIVE_TOLERANCE = 2e-3  # of a market price so small that TOLERANCE would swamp it
_MAX_LATTICES = 40
_MAX_LOG_RETILT = 80.0  # between a lattice's two ends
_MOMENTS = 4
_MIN_TOLERANCE = 1e-11
_SLACK = 1.5  # times the tolerance: an error that is not worth another lattice
_ROUGH_TOLERANCE = 25 * TOLERANCE


class Convolved(NamedTuple):
    """One expiry's results, per unit of spot and undiscounted."""

    theta: float  # NaN if none exists
    is_accurate: bool  # whether the lattice came within MAX_ERROR
    payoffs: Floats
    implied_thetas: Floats
    implied_statuses: NDArray[np.int8]  # indices into IMPLIED_STATUSES
    distributions: Floats  # physical, then risk-neutral: four moments, then the quantiles


@inner
def _retilt_limit(law: Law) -> float:
    if law.spacing == 0:
        return math.inf
    return _MAX_LOG_RETILT / (law.returns[-1] - law.returns[0] + law.spacing)


@inner
def _retilt_error(law: Law, masses: Floats, log_forward: float, strike: float) -> float:
    """The error of a retilted lattice. Tails that it lacks show in its forward, which is known."""
    total, _, forward, _ = weighted_sums(masses, law.returns, law.gross, 0.0)
    drift = abs(forward / total - math.exp(log_forward))
    return drift + price_error(law, masses, strike) / total


@inlined
def _implied_theta(
    sample: Floats,
    gross: Floats,
    steps: int,
    law: Law,
    theta: float,
    is_call: bool,
    strike: float,
    target: float,
    roots: Floats,
) -> tuple[float, int]:
    """The theta at which the expected payoff is `target`, starting from `law`, tilted by theta."""
    if math.isnan(target):
        return math.nan, NO_PRICE
    sign = 1.0 if is_call else -1.0
    at_lowest = max(sign * (math.exp(steps * sample[0]) - strike), 0.0)
    at_highest = max(sign * (math.exp(steps * sample[-1]) - strike), 0.0)
    if target <= min(at_lowest, at_highest):
        return math.nan, BELOW_RANGE
    if target >= max(at_lowest, at_highest):
        return math.nan, ABOVE_RANGE
    # The root if the option were sure to be exercised; otherwise the root lies short of it.
    certain_growth = math.log(strike + sign * target) / steps
    if strike == 0:
        theta = solve_theta(sample, certain_growth)
        return theta, UNRESOLVED if math.isnan(theta) else OK
    tolerance = max(
        min(TOLERANCE, _RELATIVE_TOLERANCE * target), TOLERANCE * target, _MIN_TOLERANCE
    )
    for attempt in range(_MAX_LATTICES):
        limit, work = _retilt_limit(law), np.empty(law.masses.size)
        shift = solve_shift(work, law, is_call, strike, target, limit)
        if math.isnan(shift):
            break
        theta += shift
        if law.spacing == 0:
            return theta, OK
        if abs(shift) < limit:
            log_forward = steps * tilted_growth(sample, gross, theta)
            if _retilt_error(law, work, log_forward, strike) <= _SLACK * tolerance:
                return theta, OK
        elif attempt == 0 and sign * shift > 0:
            theta = solve_theta(sample, certain_growth)
            if math.isnan(theta):
                break
            # That far out the price is large, and the lattice only has to point the way back.
            law, _ = terminal_law(sample, gross, steps, theta, strike, _ROUGH_TOLERANCE, roots)
            continue
        law, error = terminal_law(sample, gross, steps, theta, strike, tolerance, roots)
        if not error <= max(_SLACK * tolerance, MAX_ERROR):
            break
    return math.nan, UNRESOLVED


@inner
def _describe(
    out: Floats, sample: Floats, steps: int, theta: float, law: Law, masses: Floats, levels: Floats
) -> None:
    out[0], out[1], out[2], out[3] = sum_moments(sample, tilted_weights(sample, theta), steps)
    fill_quantiles(out[_MOMENTS:], law, masses, levels)


@compiled
def convolve_chain(
    sample: Floats,
    steps: int,
    growth: float,
    is_call: Flags,
    strikes: Floats,
    targets: Floats,
    levels: Floats,
    roots: Floats,
) -> Convolved:
    """Everything for one expiry, from ascending returns that are not all equal.

    `targets` are the market's payoffs, `levels` those of the quantiles, and `roots` `unit_roots()`.
    """
    gross = np.empty(sample.size)
    for i in range(sample.size):
        gross[i] = math.exp(sample[i])
    theta = solve_theta(sample, growth / steps)
    start = 0.0 if math.isnan(theta) else theta
    law, error = terminal_law(sample, gross, steps, start, math.nan, TOLERANCE, roots)
    payoffs, implied = np.full(strikes.size, math.nan), np.full(strikes.size, math.nan)
    codes = np.full(strikes.size, UNRESOLVED, np.int8)
    distributions = np.full((2, _MOMENTS + levels.size), math.nan)
    is_accurate = error <= MAX_ERROR
    if not is_accurate:
        return Convolved(theta, is_accurate, payoffs, implied, codes, distributions)

    if not math.isnan(theta):
        payoffs = expected_payoffs(law, is_call, strikes)
        _describe(distributions[1], sample, steps, theta, law, law.masses, levels)
    for i in range(strikes.size):
        implied[i], codes[i] = _implied_theta(
            sample, gross, steps, law, start, is_call[i], strikes[i], targets[i], roots
        )

    masses, error = np.empty(law.masses.size), math.inf
    if law.spacing > 0 and abs(start) < _retilt_limit(law):
        retilt(masses, law, -start)
        error = _retilt_error(law, masses, steps * tilted_growth(sample, gross, 0.0), math.nan)
    if not error <= MAX_ERROR:
        law, error = terminal_law(sample, gross, steps, 0.0, math.nan, TOLERANCE, roots)
        masses = law.masses
    if math.isfinite(error):
        _describe(distributions[0], sample, steps, 0.0, law, masses, levels)
    return Convolved(theta, is_accurate, payoffs, implied, codes, distributions)
