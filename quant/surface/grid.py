"""Densities of the price at expiry over the forward, all tabulated at the same points.

A density is linear between the points, so option prices are a cubic spline through them. Prices
here are time values: those of the option out of the money, undiscounted and over the forward.
"""

import numpy as np

from gregas.quant.support.arrays import Floats, Integers

# Stored densities are read on this grid, so a change to it is a change of format.
MIDDLE, _SCALE, _STEP = 65, 0.015, 0.1
LOG_POINTS = _SCALE * np.sinh(_STEP * np.arange(-MIDDLE, MIDDLE + 1))
POINTS = np.exp(LOG_POINTS)
GAPS = np.diff(POINTS)
_LEAST_GROWTH = 1 + 1e-7  # of a time value by the next expiry, so that rounding cannot undo it

# Each inner point carries a triangle, with this area for a unit of height, and this mean.
_padded = np.pad(POINTS, 1, mode="edge")
AREAS = (_padded[2:] - _padded[:-2]) / 2
CENTRES = (_padded[:-2] + POINTS + _padded[2:]) / 3


def cells_of(moneyness: Floats) -> tuple[Integers, Floats]:
    """The cell of each strike / forward, and how far across it that lies."""
    inside = np.fmin(np.fmax(moneyness, POINTS[0]), POINTS[-1])
    cell = (np.arcsinh(np.log(inside) / _SCALE) / _STEP + MIDDLE).astype(np.int64)
    cell = np.minimum(cell, GAPS.size - 1)
    return cell, (inside - POINTS[cell]) / GAPS[cell]


def point_values(densities: Floats) -> Floats:
    """The time values at the points. Summed from each end, they stay exact however small."""

    def inwards(heights: Floats, gaps: Floats) -> Floats:
        outer, inner = heights[:, :-1], heights[:, 1:]
        masses = (outer + inner) * (gaps / 2)
        beyond = np.cumsum(masses, axis=1) - masses
        return np.cumsum(gaps * (beyond + (2 * outer + inner) * (gaps / 6)), axis=1)

    values = np.zeros(densities.shape)
    values[:, -2 : MIDDLE - 1 : -1] = inwards(densities[:, : MIDDLE - 1 : -1], GAPS[MIDDLE:][::-1])
    values[:, 1 : MIDDLE + 1] = inwards(densities[:, : MIDDLE + 1], GAPS[:MIDDLE])
    return values


def time_values(densities: Floats, values: Floats, row: Integers, moneyness: Floats) -> Floats:
    """At each strike / forward, for that `row` of `densities` and of their `point_values`."""
    cell, after = cells_of(moneyness)
    at, before = row * POINTS.size + cell, 1 - after
    bend = (1 + before) * densities.take(at) + (1 + after) * densities.take(at + 1)
    chord = before * values.take(at) + after * values.take(at + 1)
    return np.maximum(chord - before * after * bend * GAPS[cell] ** 2 / 6, 0.0)


def without_calendar_arbitrage(densities: Floats, place: Integers) -> Floats:
    """Raise each expiry's prices to those of the one before. `place` counts a day's from zero.

    With each triangle shrunk to its mean, prices are a convex polygon. The larger of two such
    polygons is convex too, and the splines keep the order of their polygons at every strike.
    """
    masses, gaps = densities * AREAS, np.diff(CENTRES)
    puts, calls = np.zeros((2, *masses.shape))
    puts[:, 1:] = np.cumsum(np.cumsum(masses, axis=1)[:, :-1] * gaps, axis=1)
    calls[:, -2::-1] = np.cumsum(np.cumsum(masses[:, :0:-1], axis=1) * gaps[::-1], axis=1)
    polygons = np.where(CENTRES < 1, puts, calls)
    for number in range(1, place.max(initial=0) + 1):
        rows = np.flatnonzero(place == number)
        polygons[rows] = np.maximum(polygons[rows], polygons[rows - 1] * _LEAST_GROWTH)
    payoff_slopes = -np.clip((1 - CENTRES[:-1]) / gaps, 0, 1)
    masses[:, 1:-1] = np.diff(np.diff(polygons) / gaps) + np.diff(payoff_slopes)
    return np.maximum(masses, 0.0) / AREAS
