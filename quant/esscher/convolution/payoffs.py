"""What is read off a terminal law: expected payoffs, quantiles, and the tilt that meets a price.

Strikes and payoffs are per unit of spot and undiscounted.
"""

import math

import numpy as np

from gregas.quant.esscher.convolution.lattice import Law, fill_geometric
from gregas.quant.esscher.tilt import sum_and_product
from gregas.quant.support.arrays import Flags, Floats
from gregas.quant.support.kernels import compiled, summing

_MAX_ITERATIONS = 200
_LOG_PRICE_TOLERANCE = 1e-9
_LEVEL_ROUNDING = 1e-12  # so that a level met exactly does not slip to the next node
_MIN_WIDTH = 1e-12  # of a law
_LOG_RETILT_STRIDE = 8  # between a law's two ends
_MAX_SHIFT_GROWTH = 4  # in one of Newton's steps


@compiled
def count_up_to(values: Floats, limit: float) -> int:
    """How many of the ascending `values` do not exceed `limit`."""
    low, high = 0, values.size
    while low < high:
        middle = (low + high) // 2
        if values[middle] <= limit:
            low = middle + 1
        else:
            high = middle
    return low


@compiled
def expected_payoffs(law: Law, is_call: Flags, strikes: Floats) -> Floats:
    """Each payoff from the sums over its own tail, so that small ones keep their digits."""
    size = law.masses.size
    below, above = np.zeros((size + 1, 2)), np.zeros((size + 1, 2))
    for i in range(size):
        j = size - 1 - i
        below[i + 1, 0] = below[i, 0] + law.masses[i]
        below[i + 1, 1] = below[i, 1] + law.masses[i] * law.gross[i]
        above[j, 0] = above[j + 1, 0] + law.masses[j]
        above[j, 1] = above[j + 1, 1] + law.masses[j] * law.gross[j]
    payoffs = np.empty(strikes.size)
    for i in range(strikes.size):
        node = count_up_to(law.gross, strikes[i])
        if is_call[i]:
            payoffs[i] = max(above[node, 1] - strikes[i] * above[node, 0], 0.0)
        else:
            payoffs[i] = max(strikes[i] * below[node, 0] - below[node, 1], 0.0)
    return payoffs


@compiled
def fill_quantiles(out: Floats, law: Law, masses: Floats, levels: Floats) -> None:
    """Quantiles at ascending levels. A lattice node stands for the cell around it."""
    total, _ = sum_and_product(masses, masses)
    node, passed = 0, 0.0
    for i in range(levels.size):
        wanted = levels[i] * total
        while passed + masses[node] < wanted * (1 - _LEVEL_ROUNDING):
            passed += masses[node]
            node += 1
        out[i] = law.returns[node] + law.spacing * ((wanted - passed) / masses[node] - 0.5)


@compiled
def retilt(out: Floats, law: Law, shift: float) -> None:
    """The law's masses with theta raised by `shift`, up to a common factor."""
    anchor = law.returns[-1] if shift > 0 else law.returns[0]
    if law.spacing > 0:
        fill_geometric(out, shift * (law.returns[0] - anchor), shift * law.spacing)
    else:
        for i in range(out.size):
            out[i] = math.exp(shift * (law.returns[i] - anchor))
    masses = law.masses
    for i in range(out.size):
        out[i] *= masses[i]


@summing
def weighted_sums(
    masses: Floats, returns: Floats, gross: Floats, strike: float
) -> tuple[float, float, float, float]:
    """Sums of masses times 1, y, exp(y) - strike and y (exp(y) - strike)."""
    total = first = gain = cross = 0.0
    for i in range(masses.size):
        term = masses[i] * (gross[i] - strike)
        total += masses[i]
        first += masses[i] * returns[i]
        gain += term
        cross += term * returns[i]
    return total, first, gain, cross


@compiled
def solve_shift(
    work: Floats, law: Law, is_call: bool, strike: float, target: float, limit: float
) -> float:
    """The change of theta that makes the expected payoff `target`; +-limit if it lies beyond.

    Newton's method on the payoff's logarithm, inside a bracket. `work` is left holding the
    retilted masses. NaN if the search does not settle.
    """
    split = count_up_to(law.gross, strike)
    sign = 1.0 if is_call else -1.0
    stride = _LOG_RETILT_STRIDE / (law.returns[-1] - law.returns[0] + _MIN_WIDTH)
    shift, low, high = 0.0, -math.inf, math.inf
    for _ in range(_MAX_ITERATIONS):
        retilt(work, law, shift)
        below = weighted_sums(work[:split], law.returns[:split], law.gross[:split], strike)
        above = weighted_sums(work[split:], law.returns[split:], law.gross[split:], strike)
        total = below[0] + above[0]
        _, _, gain, cross = above if is_call else below
        miss = math.log(max(sign * gain, 0.0) / total / target)
        if abs(miss) < _LOG_PRICE_TOLERANCE:
            return shift
        if sign * miss > 0:
            high = shift
        else:
            low = shift
        if low >= limit or high <= -limit:
            return shift
        proposal = shift - miss / (cross / gain - (below[1] + above[1]) / total)
        if not low < proposal < high:
            proposal = (low + high) / 2
        reach = _MAX_SHIFT_GROWTH * (abs(shift) + stride)
        shift = max(-min(limit, reach), min(proposal, limit, reach))
    return math.nan
