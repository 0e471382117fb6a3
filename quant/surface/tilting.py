"""Fits one day's densities to its prices, each as its eSSVI density times exp(a smooth curve).

The curve is a sum of given shapes, whose weights are standard normal before any price is seen, and
alike at neighbouring expiries. Gauss-Newton minimises a robust loss. Every step keeps the mass and
the mean at one. Prices are time values, as in `grid`.
"""

import math
from typing import Any

import numpy as np

from gregas.quant.support.arrays import Floats
from gregas.quant.support.kernels import cached
from gregas.quant.surface.grid import AREAS, CENTRES, GAPS, LOG_POINTS, MIDDLE, POINTS
from gregas.quant.surface.solver import Records, helper, solve_banded

_SIZE = POINTS.size
_TAIL = 3.0  # degrees of freedom of a price's error
_FIRST_SOFTNESS = 16.0  # times each variance, lest the first steps take a whole wing for outliers
_MAX_STEP, _LAST_STEP, _MAX_STEPS = 1.0, 0.05, 12
_MEAN_ERROR, _MEAN_STEPS = 1e-14, 40


@helper
def _prepare(expiry: Any, shapes: Floats, reach: float, base: Floats, basis: Floats) -> None:
    """The log of the eSSVI density at each point, and the shapes there."""
    theta, psi, lean = expiry.theta, expiry.psi, expiry.rho * expiry.psi
    last = shapes.shape[0] - 1
    for j in range(_SIZE):
        k = LOG_POINTS[j]
        root = math.sqrt(psi * psi * k * k + 2 * lean * k * theta + theta * theta)
        variance = (theta + lean * k + root) / 2
        slope = (lean + (psi * psi * k + lean * theta) / root) / 2
        bend = theta * theta * (psi * psi - lean * lean) / (2 * root * root * root)
        flat = 1 - k * slope / (2 * variance)
        gatheral = flat * flat - slope * slope * (1 / variance + 0.25) / 4 + bend / 2
        deviation = math.sqrt(variance)
        score = k / deviation + deviation / 2
        base[j] = math.log(max(gatheral, 1e-9) / deviation) - score * score / 2 - k
        place = min(max((score / reach + 1) / 2, 0.0), 1 - 1e-12) * last
        row = int(place)
        share = place - row
        for m in range(shapes.shape[1]):
            basis[j, m] = shapes[row, m] + share * (shapes[row + 1, m] - shapes[row, m])


@helper
def _set_density(
    base: Floats, basis: Floats, weights: Floats, lean: float, tolerance: float, density: Floats
) -> float:
    """Returns the weight of the last shape, which rises with the strike and sets the mean."""
    count = weights.size
    for _ in range(_MEAN_STEPS):
        mass = above = below = above_slope = below_slope = 0.0
        for j in range(1, _SIZE - 1):
            exponent = base[j] + lean * basis[j, count]
            for m in range(count):
                exponent += weights[m] * basis[j, m]
            density[j] = math.exp(exponent) if exponent > -300 else 0.0
            mass += density[j] * AREAS[j]
            excess = density[j] * AREAS[j] * (CENTRES[j] - 1)
            if excess > 0:
                above, above_slope = above + excess, above_slope + excess * basis[j, count]
            else:
                below, below_slope = below - excess, below_slope - excess * basis[j, count]
        for j in range(_SIZE):
            density[j] /= mass
        error = math.log(above / below)
        lean -= error / (above_slope / above - below_slope / below)
        if abs(error) < tolerance:
            break
    return lean


@helper
def _differentiate(
    density: Floats, basis: Floats, heights: Floats, values: Floats, sums: Floats
) -> None:
    """The slopes in each weight of the density and of the time values, then those themselves."""
    count = basis.shape[1] - 1
    for m in range(count + 1):
        sums[0, m] = sums[1, m] = 0.0
    for j in range(_SIZE):
        mass, excess = density[j] * AREAS[j], CENTRES[j] - 1
        for m in range(count + 1):
            sums[0, m] += mass * basis[j, m]
            sums[1, m] += mass * excess * basis[j, m]
    for m in range(count):
        sums[1, m] /= sums[1, count]
        sums[0, m] -= sums[1, m] * sums[0, count]
    for j in range(_SIZE):
        for m in range(count):
            heights[j, m] = density[j] * (basis[j, m] - sums[0, m] - sums[1, m] * basis[j, count])
        heights[j, count] = density[j]
    for side in range(2):
        for m in range(count + 1):
            sums[2, m] = 0.0
        for step in range(MIDDLE):
            outer = _SIZE - 1 - step if side else step
            inner = outer - 1 if side else outer + 1
            gap = GAPS[min(outer, inner)]
            for m in range(count + 1):
                far, near = heights[outer, m], heights[inner, m]
                values[inner, m] = values[outer, m] + gap * (
                    sums[2, m] + (2 * far + near) * gap / 6
                )
                sums[2, m] += (far + near) * gap / 2


@helper
def _add_quotes(
    system: Floats,
    first: int,
    quotes: Records,
    softness: float,
    heights: Floats,
    values: Floats,
    slopes: Floats,
) -> None:
    """Each quote has several ranges, and pulls towards those that its price is outside."""
    count = slopes.size - 1
    for row in range(quotes.size):
        quote = quotes[row]
        j, after, before = quote.cell, quote.across, 1 - quote.across
        bend = before * after * GAPS[j] * GAPS[j] / 6
        for m in range(count + 1):
            slopes[m] = before * values[j, m] + after * values[j + 1, m]
            slopes[m] -= bend * ((1 + before) * heights[j, m] + (1 + after) * heights[j + 1, m])
        price, weight, pull = slopes[count], 0.0, 0.0
        for kind in range(quote.low.size):
            if not quote.low[kind] < price < quote.high[kind]:
                error = (quote.low[kind] if price <= quote.low[kind] else quote.high[kind]) - price
                trust = (_TAIL + 1) / (_TAIL * softness * quote.noise[kind] + error * error)
                weight, pull = weight + trust, pull + trust * error
        for m in range(count):
            system[-1, first + m] += pull * slopes[m]
            for n in range(m + 1):
                system[first + m, first + n] += weight * slopes[m] * slopes[n]


@cached(error_model="numpy")
def tilt_days(
    days: Records,
    all_expiries: Records,
    quotes: Records,
    shapes: Floats,
    reach: float,
    densities: Floats,
) -> None:
    """Fill `densities`, which has a row of zeros for each expiry.

    `shapes` has a column for each, tabulated evenly from -`reach` to `reach` deviations.
    """
    count = shapes.shape[1] - 1
    heights, values = np.zeros((_SIZE, count + 1)), np.zeros((_SIZE, count + 1))
    sums = np.zeros((3, count + 1))
    for number in range(days.size):
        day = days[number]
        expiries, found = all_expiries[day.start : day.stop], densities[day.start : day.stop]
        size = count * expiries.size
        base, basis = np.zeros((expiries.size, _SIZE)), np.zeros((expiries.size, _SIZE, count + 1))
        x, step, leans = np.zeros(size), np.zeros(size), np.zeros(expiries.size)
        last_step, paces = np.zeros(size), np.zeros(expiries.size)
        system, band = np.zeros((size + 1, size)), np.zeros(size + 1, np.int64)
        for i in range(count, size):
            band[i] = i - count
        for e in range(expiries.size):
            _prepare(expiries[e], shapes, reach, base[e], basis[e])
            paces[e] = 1.0
        softness = _FIRST_SOFTNESS
        for _ in range(_MAX_STEPS):
            for i in range(size):
                for j in range(band[i], i):
                    system[i, j] = 0.0
                link = expiries[i // count].link
                precision, earlier = 1 / (1 - link * link), band[i]
                surprise = x[i] - link * x[earlier]
                system[i, i], system[size, i] = precision, -precision * surprise
                if i >= count:
                    system[i, earlier] = -precision * link
                    system[earlier, earlier] += precision * link * link
                    system[size, earlier] += precision * link * surprise
            for e in range(expiries.size):
                own, first = quotes[expiries[e].start : expiries[e].stop], e * count
                if own.size:
                    weights = x[first : first + count]
                    leans[e] = _set_density(base[e], basis[e], weights, leans[e], 1e-4, found[e])
                    _differentiate(found[e], basis[e], heights, values, sums)
                    _add_quotes(system, first, own, softness, heights, values, sums[0])
            solve_banded(system, band, step)
            moved = 0.0
            for e in range(expiries.size):
                longest = turn = 0.0
                for i in range(e * count, (e + 1) * count):
                    longest = max(longest, abs(step[i]))
                    turn += step[i] * last_step[i]
                paces[e] = paces[e] / 2 if turn < 0 else min(1.5 * paces[e], 1.0)
                pace = min(paces[e], _MAX_STEP / longest)
                for i in range(e * count, (e + 1) * count):
                    x[i] += pace * step[i]
                    last_step[i] = step[i]
                moved = max(moved, pace * longest)
            if softness == 1 and moved < _LAST_STEP:
                break
            softness = max(softness / 2, 1.0)
        for e in range(expiries.size):
            weights = x[e * count : (e + 1) * count]
            _set_density(base[e], basis[e], weights, leans[e], _MEAN_ERROR, found[e])
