"""The law of a sum of tilted daily returns, on a lattice that is sized to it.

Each return is shared among nearby nodes and the result is convolved. Four nodes keep its first
three moments, which allows a coarse lattice, but some of the shares are negative. Where the sum is
too lumpy to smooth those away, two nodes share it instead and the lattice is finer. Either way
the lattice is refined until the estimated error of a price is within the tolerance.
"""

import math
from typing import NamedTuple

import numpy as np

from gregas.quant.esscher.convolution.fft import MAX_POINTS, convolution_power
from gregas.quant.esscher.tilt import sum_and_product, sum_moments, tilted_weights
from gregas.quant.support.arrays import Floats
from gregas.quant.support.kernels import compiled, inlined, inner

_TAIL_EXPONENT = 32.0  # at most exp(-32) of the mass lies beyond each end, and could wrap around
_NEGLIGIBLE_WEIGHT = 1e-22
_NEGLIGIBLE_NEGATIVE_MASS = 1e-8
_ROUNDING = 2.3e-16
_MIN_SMOOTH_STEPS = 4
_MIN_NOISE_STEPS = 4  # the FFT's own rounding counts as this many steps' worth
_POWERS_PER_EXP = 32  # rounding builds up along a run of products

# The search for Chernoff's best exponent, per node.
_MAX_EXPONENT = 0.5
_EXPONENT_DECAY = 0.6
_MAX_EXPONENTS = 40
_UNDERFLOW = 1e-280

# The first spacing. A normal law's error is spacing**2 / (30 deviation).
_SQUARED_SPACING_PER_DEVIATION = 6e-5  # an error of 2e-6, which leaves room for a sharper peak
_NODES_PER_DAILY_DEVIATION = 4
_NODES_PER_DEVIATION = 16
_MAX_SMOOTH_GAP = 1.5  # in spacings
_MIN_DEVIATION = 1e-9
_MIN_SPACING = 1e-12

# Each refinement.
_MAX_REFINEMENTS = 12
_REFINEMENT_POWER = 0.6  # a smooth law's error goes as spacing**2, and a lumpy one's as spacing
_REFINEMENT_MARGIN = 0.8
_MIN_REFINEMENT = 0.05  # of the last spacing
_COARSENING_MARGIN = 1.02  # so that a lattice that was too large fits at the next try

# Law.blur, in spacings.
_SMOOTH_BLUR = 1 / 12
_SHARING_PRECISION = 6  # sharing between two nodes adds a variance of spacing**2 / 6 a step


class Law(NamedTuple):
    """A discrete law of the log return to expiry, in ascending order."""

    returns: Floats
    gross: Floats  # exp(returns)
    masses: Floats
    spacing: float  # of the lattice; zero where the law is the sample itself
    blur: float  # a price's error is at most about blur x strike x the mass of a node near it


@compiled
def fill_geometric(out: Floats, log_first: float, log_ratio: float) -> None:
    """out[i] = exp(log_first + i log_ratio), with few calls of exp."""
    width = min(_POWERS_PER_EXP, out.size)
    powers = np.empty(width)
    powers[0], ratio = 1.0, math.exp(log_ratio)
    for j in range(1, width):
        powers[j] = powers[j - 1] * ratio
    for start in range(0, out.size, width):
        block, lead = out[start : start + width], math.exp(log_first + start * log_ratio)
        for j in range(block.size):
            block[j] = lead * powers[j]


@inner
def _share(sample: Floats, weights: Floats, spacing: float, is_smooth: bool) -> Floats:
    """The daily law on nodes sample[0] + (i - 1) spacing."""
    masses = np.zeros(int((sample[-1] - sample[0]) / spacing) + 4)
    for i in range(sample.size):
        position = (sample[i] - sample[0]) / spacing
        node = int(position)
        t, weight = position - node, weights[i]
        if is_smooth:
            masses[node] -= weight * t * (t - 1) * (t - 2) / 6
            masses[node + 1] += weight * (t + 1) * (t - 1) * (t - 2) / 2
            masses[node + 2] -= weight * (t + 1) * t * (t - 2) / 2
            masses[node + 3] += weight * (t + 1) * t * (t - 1) / 6
        else:
            upper = math.expm1(t * spacing) / math.expm1(spacing)  # keeps E[exp(x)]
            masses[node + 1] += weight * (1 - upper)
            masses[node + 2] += weight * upper
    return masses


@inner
def _reach(masses: Floats, steps: int, deviation: float) -> int:
    """The node that a sum of `steps` draws all but never passes, by Chernoff's bound.

    `deviation` is the sum's, in nodes. The search starts at the exponent that suits a normal law.
    """
    top = masses.size - 1
    best, previous = float(steps * top), math.inf
    exponent = min(math.sqrt(2 * _TAIL_EXPONENT) / deviation, _MAX_EXPONENT)
    for _ in range(_MAX_EXPONENTS):
        decay, total = math.exp(-exponent), 0.0
        for mass in masses:
            total = total * decay + mass
        if total > _UNDERFLOW:
            bound = steps * top + (steps * math.log(total) + _TAIL_EXPONENT) / exponent
            if bound > previous:
                break
            best, previous = min(best, bound), bound
        exponent *= _EXPONENT_DECAY
    return math.ceil(best)


@inlined
def _convolve(
    daily: Floats, origin: float, spacing: float, steps: int, deviation: float, roots: Floats
) -> tuple[Floats, float, float, int]:
    """The sum's masses, its first node's return, the negative mass dropped, and the nodes needed.

    The masses are empty if the nodes needed exceed MAX_POINTS. `daily` is overwritten.
    """
    # Prices weigh the law by 1 and by exp(y). Convolving midway between the two keeps both clear
    # of the FFT's rounding noise, which exp(y) would magnify for a volatile stock.
    lean = np.empty(daily.size)
    fill_geometric(lean, 0.0, spacing / 2)
    total = 0.0
    for i in range(daily.size):
        daily[i] *= lean[i]
        total += daily[i]
    for i in range(daily.size):
        daily[i] /= total
        lean[daily.size - 1 - i] = daily[i]
    top = steps * (daily.size - 1)
    last = _reach(daily, steps, deviation / spacing)
    first = top - _reach(lean, steps, deviation / spacing)
    needed = last - first + 1
    if needed > MAX_POINTS:
        return np.empty(0), 0.0, 0.0, needed
    points = 2
    while points < needed:
        points *= 2
    circle = convolution_power(daily, steps, points, roots)
    peak = negative = 0.0
    for mass in circle:
        peak = max(peak, mass)
        negative -= min(mass, 0.0)
    noise = peak * _ROUNDING * max(steps, _MIN_NOISE_STEPS)
    while circle[first & (points - 1)] <= noise:
        first += 1
    while circle[last & (points - 1)] <= noise:
        last -= 1
    masses = np.empty(last - first + 1)
    fill_geometric(masses, 0.0, -spacing / 2)
    for i in range(masses.size):
        mass = circle[(first + i) & (points - 1)]
        masses[i] *= mass if mass > noise else 0.0
    total, _ = sum_and_product(masses, masses)
    for i in range(masses.size):
        masses[i] /= total
    return masses, steps * origin + first * spacing, negative, needed


@compiled
def price_error(law: Law, masses: Floats, strike: float) -> float:
    """The lattice's estimated error at a strike, or with NaN at the worst one; per unit of spot."""
    first, last = 0, masses.size
    if law.spacing > 0 and not math.isnan(strike):
        node = (math.log(strike) - law.returns[0]) / law.spacing
        width = 2 + math.sqrt(_SHARING_PRECISION * law.blur / law.spacing)
        first, last = int(max(node - width, 0.0)), int(min(node + width + 1, float(last)))
    worst = 0.0
    for i in range(first, last):
        worst = max(worst, masses[i] * law.gross[i])
    return worst * law.blur


@inner
def _central_gap(sample: Floats, mean: float, deviation: float) -> float:
    """The widest gap between returns near the mean. A wide one may survive any number of steps."""
    widest = 0.0
    for i in range(1, sample.size):
        if sample[i] > mean - deviation / 2 and sample[i - 1] < mean + deviation / 2:
            widest = max(widest, sample[i] - sample[i - 1])
    return widest


@compiled
def terminal_law(
    sample: Floats,
    gross: Floats,
    steps: int,
    theta: float,
    strike: float,
    tolerance: float,
    roots: Floats,
) -> tuple[Law, float]:
    """The law of `steps` draws from the ascending `sample` tilted by theta, and its price error.

    `gross` is exp(sample). The error is per unit of spot, at `strike` or with NaN at any strike.
    It exceeds `tolerance` only where MAX_POINTS nodes are too few. E[exp(y)] is exact.
    """
    weights = tilted_weights(sample, theta)
    if steps == 1:
        return Law(sample, gross, weights, 0.0, 0.0), 0.0
    first, stop, growth = sample.size, 0, 0.0
    for i in range(sample.size):
        growth += weights[i] * gross[i]
        if weights[i] > _NEGLIGIBLE_WEIGHT:
            first, stop = min(first, i), i + 1
    sample, weights = sample[first:stop], weights[first:stop]
    mean, deviation, _, _ = sum_moments(sample, weights, steps)
    deviation = max(deviation, _MIN_DEVIATION)
    daily_deviation = deviation / math.sqrt(steps)
    finest = max((sample[-1] - sample[0]) / MAX_POINTS, _MIN_SPACING)

    spacing = min(
        math.sqrt(_SQUARED_SPACING_PER_DEVIATION * deviation),
        daily_deviation / _NODES_PER_DAILY_DEVIATION,
        deviation / _NODES_PER_DEVIATION,
    )
    is_smooth = (
        steps >= _MIN_SMOOTH_STEPS
        and _central_gap(sample, mean / steps, daily_deviation) < _MAX_SMOOTH_GAP * spacing
    )
    if not is_smooth:
        spacing /= math.sqrt(steps + 1)
    law, error = Law(sample, gross, weights, 0.0, 0.0), math.inf
    for _ in range(_MAX_REFINEMENTS):
        spacing = max(spacing, finest)
        daily = _share(sample, weights, spacing, is_smooth)
        masses, start, negative, needed = _convolve(
            daily, sample[0] - spacing, spacing, steps, deviation, roots
        )
        if needed > MAX_POINTS:
            finest = _COARSENING_MARGIN * spacing * needed / MAX_POINTS
            continue
        if is_smooth and negative > min(_NEGLIGIBLE_NEGATIVE_MASS, tolerance):
            is_smooth = False
            spacing /= math.sqrt(steps + 1)
            continue
        returns, levels = np.empty(masses.size), np.empty(masses.size)
        fill_geometric(levels, start, spacing)
        _, forward = sum_and_product(masses, levels)
        # What sharing and trimming cost the forward is put back, and counted as error.
        correction = growth**steps / forward
        start += math.log(correction)
        for i in range(masses.size):
            returns[i] = start + i * spacing
            levels[i] *= correction
        blur = spacing * (_SMOOTH_BLUR if is_smooth else (steps + 1) / _SHARING_PRECISION)
        law = Law(returns, levels, masses, spacing, blur)
        coarseness = price_error(law, masses, strike)
        error = coarseness + abs(correction - 1)
        if coarseness <= tolerance or spacing <= finest:
            break
        refinement = _REFINEMENT_MARGIN * (tolerance / coarseness) ** _REFINEMENT_POWER
        spacing *= max(refinement, _MIN_REFINEMENT)
    return law, error
