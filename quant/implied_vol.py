"""Implied volatility with its Greeks, or the reason why a price has none.

Each price is reduced by parity to its time value, in units of sqrt(spot leg x strike leg):

    b(s) = e^(x/2) N(x/s + s/2) - e^(-x/2) N(x/s - s/2),  x = -|log moneyness|,  s = vol sqrt(T)

The normal (Bachelier) model's answer, read from a table, is close enough that one fourth-order
step on ln b(s) usually ends the search. A bracket catches the rest.
"""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from gregas.quant.support.arrays import Flags, Floats
from gregas.quant.support.kernels import cached
from gregas.quant.support.threads import in_slices

__all__ = ["STATUSES", "Implied", "implied_vol"]

STATUSES = ("ok", "missing_input", "expired", "below_intrinsic", "above_maximum")
_OK, _MISSING_INPUT, _EXPIRED, _BELOW_INTRINSIC, _ABOVE_MAXIMUM = range(len(STATUSES))

_ROUNDING = 1e-14  # a time value below this share of the legs is floating-point residue
_LAST_STEP = 5e-4  # relative; a fourth-order step this small leaves an error near 1e-13
_MAX_STEPS = 100
_TABLE_FIRST, _TABLE_STEP, _TABLE_SIZE = -52.0, 1 / 32, 2048
_ROOT_HALF, _ROOT_TWO_PI = math.sqrt(0.5), math.sqrt(2 * math.pi)


class Implied(NamedTuple):
    """NaN wherever `status`, an index into STATUSES, is not zero."""

    vol: Floats
    delta: Floats
    gamma: Floats
    vega: Floats
    theta: Floats
    status: NDArray[np.int8]


@cache
def _normal_model_table() -> Floats:
    """Bachelier deviation / (time value + distance), by ln(time value / distance)."""
    z = np.geomspace(11, 1e-6, 50_000)  # distance to the strike in deviations
    value = np.exp(-z * z / 2) * (1 / _ROOT_TWO_PI - z * scipy.special.erfcx(z * _ROOT_HALF) / 2)
    grid = _TABLE_FIRST + _TABLE_STEP * np.arange(_TABLE_SIZE)
    return np.interp(grid, np.log(value / z), 1 / (value + z))


@cached(error_model="numpy", inline="always")
def _normal_cdf(z: float) -> float:
    return 0.5 * math.erfc(-z * _ROOT_HALF)


@cached(error_model="numpy", inline="always")
def _first_guess(x: float, ceiling: float, target: float, table: Floats) -> float:
    distance = 1 / ceiling - ceiling
    if distance < 1e-12:
        deviation = target * _ROOT_TWO_PI
    else:
        place = (math.log(target / distance) - _TABLE_FIRST) / _TABLE_STEP
        place = min(max(place, 0.0), _TABLE_SIZE - 1.001)
        cell = int(place)
        ratio = table[cell] + (place - cell) * (table[cell + 1] - table[cell])
        deviation = ratio * (target + distance) * -x / distance
    square = deviation * deviation
    return deviation * (1 + square * (1 / 24 + square * (7 / 1920)))


@cached(error_model="numpy", inline="always")
def _deviation(x: float, ceiling: float, target: float, table: Floats) -> float:
    """The s at which b(s) = target. `ceiling` is e^(x/2), the limit of b."""
    s = _first_guess(x, ceiling, target, table)
    low, high = 0.0, math.inf
    for _ in range(_MAX_STEPS):
        h = x / s
        value = ceiling * _normal_cdf(h + s / 2) - _normal_cdf(h - s / 2) / ceiling
        if value < target:
            low = s
        else:
            high = s
        slope = math.exp(-h * h / 2 - s * s / 8) / (_ROOT_TWO_PI * value)
        bend = h * h / s - s / 4  # b'' / b'
        second = bend - slope
        third = bend * bend - 3 * (h / s) ** 2 - 0.25 - 3 * slope * bend + 2 * slope * slope
        newton = math.log(target / value) / slope
        step = newton * (1 + second * newton / 2) / (1 + newton * (second + third * newton / 6))
        if abs(newton) * max(1.0, s) <= _LAST_STEP * s:
            return s + step
        if low < s + step < high:
            s += step
        else:
            s = 2 * s if high == math.inf else (low + high) / 2
    return s


@cached(error_model="numpy")
def _solve(
    table: Floats,
    is_call: Flags,
    price: Floats,
    spot: Floats,
    strike: Floats,
    years: Floats,
    continuous_rate: Floats,
    dividend_yield: Floats,
    vol: Floats,
    delta: Floats,
    gamma: Floats,
    vega: Floats,
    theta: Floats,
    status: NDArray[np.int8],
) -> None:
    for i in range(price.size):
        vol[i] = delta[i] = gamma[i] = vega[i] = theta[i] = math.nan
        carry = 1.0 if dividend_yield[i] == 0 else math.exp(-dividend_yield[i] * years[i])
        spot_leg = spot[i] * carry
        strike_leg = strike[i] * math.exp(-continuous_rate[i] * years[i])
        sign = 1.0 if is_call[i] else -1.0
        intrinsic = max(sign * (spot_leg - strike_leg), 0.0)
        time_value = price[i] - intrinsic
        lesser, greater = min(spot_leg, strike_leg), max(spot_leg, strike_leg)
        if not (0 < spot_leg < math.inf and 0 < strike_leg < math.inf and math.isfinite(price[i])):
            status[i] = _MISSING_INPUT
        elif years[i] <= 0:
            status[i] = _EXPIRED
        elif time_value <= (_ROUNDING * greater if intrinsic > 0 else 1e-300):
            status[i] = _BELOW_INTRINSIC
        elif time_value >= lesser - _ROUNDING * (price[i] + lesser):
            status[i] = _ABOVE_MAXIMUM
        else:
            status[i] = _OK
            x = math.log(lesser / greater)
            ceiling = math.sqrt(lesser / greater)
            s = _deviation(x, ceiling, time_value / (greater * ceiling), table)
            root_years = math.sqrt(years[i])
            d1 = (x if spot_leg < strike_leg else -x) / s + s / 2
            density = math.exp(-d1 * d1 / 2) / _ROOT_TWO_PI
            spot_share = sign * _normal_cdf(sign * d1)
            borrowed = spot_leg * spot_share - price[i]  # the strike's leg, by the price formula
            vol[i] = s / root_years
            delta[i] = carry * spot_share
            gamma[i] = carry * density / (spot[i] * s)
            vega[i] = spot_leg * density * root_years
            theta[i] = (
                dividend_yield[i] * spot_leg * spot_share
                - continuous_rate[i] * borrowed
                - vega[i] * vol[i] / (2 * years[i])
            )


def implied_vol(
    is_call: ArrayLike,
    price: ArrayLike,
    spot: ArrayLike,
    strike: ArrayLike,
    years: ArrayLike,
    rate: ArrayLike,
    dividend_yield: ArrayLike = 0.0,
) -> Implied:
    """Invert Black-Scholes-Merton. Arguments broadcast; rate and yield are continuous.

    >>> found = implied_vol(True, price=[4.76, 1.0], spot=42, strike=40, years=0.5, rate=0.1)
    >>> found.vol.round(3).tolist(), [STATUSES[code] for code in found.status]
    ([0.2, nan], ['ok', 'below_intrinsic'])
    """
    numbers = (price, spot, strike, years, rate, dividend_yield)
    arrays = [np.asarray(is_call, np.bool_), *(np.asarray(each, np.float64) for each in numbers)]
    shape = np.broadcast_shapes(*(array.shape for array in arrays))
    # Read-only and contiguous whatever came in, so that one compiled version serves all.
    inputs = [np.broadcast_to(array, shape).ravel() for array in arrays]
    for array in inputs:
        array.flags.writeable = False
    size = inputs[0].size
    outputs: list[Any] = [*np.empty((5, size)), np.empty(size, np.int8)]
    columns: list[Any] = inputs + outputs
    table = _normal_model_table()
    in_slices(lambda rows: _solve(table, *(column[rows] for column in columns)), size, 65_536)
    return Implied(*(output.reshape(shape) for output in outputs))
