"""Black-Scholes-Merton prices and Greeks of European options.

Arguments broadcast. `rate` and `dividend_yield` are continuous, `vol` is annual and `years` is the
time to expiry. NaN in gives NaN out; a negative spot, strike, time or volatility is an error.
"""

from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from gregas.quant.support.arrays import Floats

__all__ = ["Greeks", "greeks", "price"]


class Greeks(NamedTuple):
    delta: Floats
    gamma: Floats
    vega: Floats  # per 1.00 of volatility
    theta: Floats  # per year


class _Terms(NamedTuple):
    sign: Floats
    spot_leg: Floats  # spot net of dividends to expiry
    strike_leg: Floats  # present value of the strike
    deviation: Floats
    d1: Floats


def _not_negative(name: str, values: ArrayLike) -> Floats:
    array = np.asarray(values, dtype=np.float64)
    if np.any(array < 0):
        raise ValueError(f"{name} must not be negative, got {np.nanmin(array)}")
    return array


def _terms(
    is_call: ArrayLike,
    spot: ArrayLike,
    strike: ArrayLike,
    years: ArrayLike,
    continuous_rate: ArrayLike,
    dividend_yield: ArrayLike,
    vol: ArrayLike,
) -> _Terms:
    time = _not_negative("years", years)
    spot_leg = _not_negative("spot", spot) * np.exp(-np.asarray(dividend_yield) * time)
    strike_leg = _not_negative("strike", strike) * np.exp(-np.asarray(continuous_rate) * time)
    deviation = _not_negative("vol", vol) * np.sqrt(time)
    with np.errstate(divide="ignore", invalid="ignore"):
        log_moneyness = np.log(spot_leg / strike_leg)
        # With no uncertainty left d1 is infinite, except at the money, where its limit is zero.
        d1 = np.where(log_moneyness == 0, 0.0, log_moneyness / deviation) + deviation / 2
    return _Terms(np.where(is_call, 1.0, -1.0), spot_leg, strike_leg, deviation, d1)


def price(
    is_call: ArrayLike,
    spot: ArrayLike,
    strike: ArrayLike,
    years: ArrayLike,
    rate: ArrayLike,
    dividend_yield: ArrayLike,
    vol: ArrayLike,
) -> Floats:
    """w (S e^(-qT) N(w d1) - K e^(-rT) N(w d2)), with w = 1 for a call and -1 for a put.

    >>> price([True, False], 42, 40, 0.5, rate=0.1, dividend_yield=0, vol=0.2).round(2).tolist()
    [4.76, 0.81]
    """
    sign, spot_leg, strike_leg, deviation, d1 = _terms(
        is_call, spot, strike, years, rate, dividend_yield, vol
    )
    value = sign * (
        spot_leg * scipy.special.ndtr(sign * d1)
        - strike_leg * scipy.special.ndtr(sign * (d1 - deviation))
    )
    return np.maximum(value, 0.0)


def greeks(
    is_call: ArrayLike,
    spot: ArrayLike,
    strike: ArrayLike,
    years: ArrayLike,
    rate: ArrayLike,
    dividend_yield: ArrayLike,
    vol: ArrayLike,
) -> Greeks:
    """Delta, gamma, vega and theta. With no time or volatility, those of the payoff's sides.

    >>> call = greeks(True, spot=42, strike=40, years=0.5, rate=0.1, dividend_yield=0, vol=0.2)
    >>> round(float(call.delta), 3)
    0.779
    """
    sign, spot_leg, strike_leg, deviation, d1 = _terms(
        is_call, spot, strike, years, rate, dividend_yield, vol
    )
    carry = np.exp(-np.asarray(dividend_yield) * np.asarray(years))
    density = np.exp(-d1 * d1 / 2) / np.sqrt(2 * np.pi)
    with np.errstate(divide="ignore", invalid="ignore"):
        is_certain = (deviation == 0) | (density == 0)
        gamma = np.where(is_certain, 0 * density, carry**2 * density / (spot_leg * deviation))
    spot_share, strike_share = (
        sign * scipy.special.ndtr(sign * d1),
        sign * scipy.special.ndtr(sign * (d1 - deviation)),
    )
    decay = gamma * (np.asarray(spot) * np.asarray(vol)) ** 2 / 2
    financing = np.asarray(rate) * strike_leg * strike_share
    return Greeks(
        delta=carry * spot_share,
        gamma=gamma,
        vega=spot_leg * density * np.sqrt(years),
        theta=np.asarray(dividend_yield) * spot_leg * spot_share - financing - decay,
    )
