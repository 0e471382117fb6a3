"""The Esscher tilt of a sample: weights proportional to exp(theta x).

Samples are log returns in ascending order. A large exponent is taken from the sample's heavy end,
so no theta overflows.

numba refreshes a cached function only when its own file changes: after editing any compiled
esscher module, delete the __pycache__ folders under quant/esscher.
"""

import math

import numpy as np

from gregas.quant.support import kernels
from gregas.quant.support.arrays import Floats

compiled = kernels.compiled

_MAX_ITERATIONS = 200
_BALANCE_TOLERANCE = 1e-13
_MAX_SERIES_EXPONENT = 8.0  # an eighth of half of it leaves the series below within rounding
_SERIES = tuple(1 / math.factorial(power) for power in range(13, -1, -1))


@kernels.summing
def fill_tilts(out: Floats, sample: Floats, theta: float) -> float:
    """out = exp(theta (sample - anchor)), for the anchor that is returned."""
    if abs(theta) * (sample[-1] - sample[0]) > _MAX_SERIES_EXPONENT:
        anchor = sample[-1] if theta > 0 else sample[0]
        for i in range(sample.size):
            out[i] = math.exp(theta * (sample[i] - anchor))
        return anchor
    # Unlike `math.exp`, a series runs on several returns at once.
    anchor = (sample[0] + sample[-1]) / 2
    for i in range(sample.size):
        eighth, weight = theta * (sample[i] - anchor) / 8, 0.0
        for coefficient in _SERIES:
            weight = weight * eighth + coefficient
        out[i] = weight**8
    return anchor


@kernels.summing
def sum_and_product(values: Floats, factors: Floats) -> tuple[float, float]:
    """The sum of `values`, and that of their products with `factors`."""
    total = product = 0.0
    for i in range(values.size):
        total += values[i]
        product += values[i] * factors[i]
    return total, product


@compiled
def tilted_weights(sample: Floats, theta: float) -> Floats:
    """The probability of each return under the tilt."""
    weights = np.empty(sample.size)
    fill_tilts(weights, sample, theta)
    total, _ = sum_and_product(weights, sample)
    for i in range(sample.size):
        weights[i] /= total
    return weights


@compiled
def tilted_growth(sample: Floats, gross: Floats, theta: float) -> float:
    """ln E[exp(x)] under the tilt, where `gross` is exp(sample)."""
    weights = np.empty(sample.size)
    fill_tilts(weights, sample, theta)
    total, grown = sum_and_product(weights, gross)
    return math.log(grown / total)


@kernels.inner
def _side(sample: Floats, excess: Floats, theta: float) -> tuple[float, float]:
    """ln of sum(excess exp(theta x)), and its derivative in theta."""
    weights = np.empty(sample.size)
    anchor = fill_tilts(weights, sample, theta)
    for i in range(sample.size):
        weights[i] *= excess[i]
    total, first = sum_and_product(weights, sample)
    return theta * anchor + math.log(total), first / total


@compiled
def solve_theta(sample: Floats, growth: float) -> float:
    """The theta at which E[exp(x)] = exp(growth); NaN unless returns lie on both sides of growth.

    Newton's method balances the logarithms of the gains and of the losses against the growth.
    Their difference rises with theta and is close to linear however far out the root lies.
    """
    if not sample[0] < growth < sample[-1]:
        return math.nan
    centred, excess = np.empty(sample.size), np.empty(sample.size)
    losses = not_gains = 0
    for i in range(sample.size):
        centred[i] = sample[i] - growth
        excess[i] = abs(math.expm1(centred[i]))
        losses += centred[i] < 0
        not_gains += centred[i] <= 0
    theta, low, high = 0.0, -math.inf, math.inf
    for _ in range(_MAX_ITERATIONS):
        up, up_slope = _side(centred[not_gains:], excess[not_gains:], theta)
        down, down_slope = _side(centred[:losses], excess[:losses], theta)
        if abs(up - down) < _BALANCE_TOLERANCE:
            break
        if up > down:
            high = theta
        else:
            low = theta
        proposal = theta - (up - down) / (up_slope - down_slope)
        if proposal == theta:
            break
        theta = proposal if low < proposal < high else (low + high) / 2
    return theta


@kernels.summing
def sum_moments(sample: Floats, weights: Floats, steps: int) -> tuple[float, float, float, float]:
    """Mean, standard deviation, skewness and excess kurtosis of a sum of `steps` draws."""
    mean = second = third = fourth = 0.0
    for i in range(sample.size):
        mean += weights[i] * sample[i]
    for i in range(sample.size):
        gap = sample[i] - mean
        term = weights[i] * gap * gap
        second += term
        third += term * gap
        fourth += term * gap * gap
    deviation = math.sqrt(steps * second)
    return steps * mean, deviation, third / second / deviation, (fourth / second**2 - 3) / steps
