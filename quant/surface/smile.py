"""One expiry of a surface, with its prices and Greeks.

A smile with `wings` is priced by them. Any other is eSSVI's: at log strike k = ln(strike /
forward), the total variance vol^2 x years is

    w(k) = (theta + rho psi k + sqrt((psi k + rho theta)^2 + (1 - rho^2) theta^2)) / 2

so theta is its value at the forward and rho psi its slope there. No butterfly has a negative price
if psi (1 + |rho|) < 4 and psi^2 (1 + |rho|) <= 4 theta (Gatheral and Jacquier).
"""

from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from gregas.quant import black_scholes
from gregas.quant.support.arrays import Floats
from gregas.quant.surface.wings import Wings

# A fitted density ends somewhere, and a price of zero has no volatility. So the volatility is held
# beyond this log strike, and is never that of a price under this share of the forward.
_FURTHEST, _LEAST_TIME_VALUE = 4.0, 1e-100
_NEWTON_STEPS = 7
_DENSITY_STEP = 0.005  # in deviations


class SurfaceGreeks(NamedTuple):
    """Black-Scholes-Merton's, with the option's own volatility and the implied yield held still."""

    delta: Floats
    gamma: Floats
    vega: Floats  # per 1.00 of volatility
    theta: Floats  # per year
    rho: Floats  # per 1.00 of the continuous rate


class Smile(NamedTuple):
    """Arrays of one shape, an element for each expiry. They broadcast with the strikes given.

    NaN stands for no surface, and gives NaN. With no time left a price is the payoff.

    >>> smile = Smile(0.25, spot=100, forward=102, discount=0.98, theta=0.0225, rho=-0.4, psi=0.12)
    >>> smile.vol([90, 102, 115]).round(3).tolist()
    [0.347, 0.3, 0.276]
    """

    years: Floats
    spot: Floats
    forward: Floats
    discount: Floats
    theta: Floats
    rho: Floats
    psi: Floats

    def take(self, index: Any) -> "Smile":
        """Every array indexed alike, as in `take(rows)` or `take(np.s_[:, None])`."""
        return Smile(*(each[index] for each in self))

    @property
    def wings(self) -> Wings | None:
        """They are not one of the tuple's seven items, but `take` and `_replace` keep them."""
        return None

    def with_wings(self, wings: Wings | None) -> "Smile":
        if wings is None:
            return Smile(*self)
        smile = _WingedSmile(*self)
        smile.fitted = wings
        return smile

    @property
    def atm_vol(self) -> Floats:
        """The volatility at the forward."""
        return self.vol(self.forward)

    @property
    def rate(self) -> Floats:
        """Continuous."""
        return self._per_year(-np.log(self.discount))

    @property
    def dividend_yield(self) -> Floats:
        """The continuous yield that the forward implies: dividends and the fee for lending."""
        return self._per_year(np.log(self.spot / (self.forward * self.discount)))

    def total_variance(self, log_strike: ArrayLike) -> Floats:
        """w(k), at k = ln(strike / forward)."""
        tilt, lean = self.psi * np.asarray(log_strike), self.rho * self.theta
        root = np.sqrt((tilt + lean) ** 2 + self.theta**2 - lean**2)
        return np.asarray((self.theta + self.rho * tilt + root) / 2)

    def vol(self, strike: ArrayLike) -> Floats:
        """The annual implied volatility; zero with no time left."""
        return np.sqrt(self._per_year(self.total_variance(np.log(self._moneyness(strike)))))

    def density(self, strike: ArrayLike) -> Floats:
        """The risk-neutral density of the price at expiry, per unit; NaN with no time left."""
        strikes = np.asarray(strike, dtype=np.float64)
        step = strikes * _DENSITY_STEP * np.sqrt(np.minimum(self.theta, 1.0))
        middle, low, high = (
            self.price(strikes > self.forward, strikes + side * step) for side in (0, -1, 1)
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.maximum(low - 2 * middle + high, 0.0) / (self.discount * step * step)

    def price(
        self, is_call: ArrayLike, strike: ArrayLike, is_american: ArrayLike = False
    ) -> Floats:
        """The European price or, for an American option, its exercise value if that is more."""
        european = self._european(is_call, strike)
        exercise = np.where(is_call, 1.0, -1.0) * (self.spot - np.asarray(strike))
        return np.where(is_american, np.maximum(european, exercise), european)

    def greeks(
        self, is_call: ArrayLike, strike: ArrayLike, is_american: ArrayLike = False
    ) -> SurfaceGreeks:
        """The Greeks of `price`. An option held at its exercise value has only a delta."""
        return self.greeks_at(self.vol(strike), is_call, strike, is_american)

    def greeks_at(
        self, vol: Floats, is_call: ArrayLike, strike: ArrayLike, is_american: ArrayLike = False
    ) -> SurfaceGreeks:
        """The same, for a caller that has the strikes' `vol` already."""
        terms = self._terms(is_call, strike, vol)
        european, (delta, *others) = black_scholes.price(*terms), black_scholes.greeks(*terms)
        rho = self.years * (self.spot * delta - european)  # the bond in the replicating portfolio
        sign = np.where(is_call, 1.0, -1.0)
        is_exercised = np.asarray(is_american) & (sign * (self.spot - terms[2]) > european)
        return SurfaceGreeks(
            np.where(is_exercised, sign, delta),
            *(np.where(is_exercised, 0.0, each) for each in (*others, rho)),
        )

    def _moneyness(self, strike: ArrayLike) -> Floats:
        strikes = np.asarray(strike, dtype=np.float64)
        if np.any(strikes <= 0):
            raise ValueError(f"strike must be positive, got {np.nanmin(strikes)}")
        return strikes / self.forward

    def _european(self, is_call: ArrayLike, strike: ArrayLike) -> Floats:
        return black_scholes.price(*self._terms(is_call, strike, self.vol(strike)))

    def _terms(self, is_call: ArrayLike, strike: ArrayLike, vol: Floats) -> tuple[Any, ...]:
        strikes = np.asarray(strike, dtype=np.float64)
        return is_call, self.spot, strikes, self.years, self.rate, self.dividend_yield, vol

    def _per_year(self, amount: Floats) -> Floats:
        return amount / np.where(self.years == 0, np.inf, self.years)


class _WingedSmile(Smile):
    """Some of its elements have wings. A subclass, since programs unpack a Smile's seven items."""

    fitted: Wings

    @property
    def wings(self) -> Wings:
        return self.fitted

    def take(self, index: Any) -> Smile:
        return super().take(index).with_wings(self.fitted[index])

    def _replace(self, **arrays: Any) -> Any:
        return Smile(*self)._replace(**arrays).with_wings(self.fitted)

    def total_variance(self, log_strike: ArrayLike) -> Floats:
        plain, k = super().total_variance(log_strike), np.clip(log_strike, -_FURTHEST, _FURTHEST)
        value = self.fitted.time_value(np.exp(k), self.theta, self.rho, self.psi)
        variance, k = np.broadcast_to(plain, value.shape).copy(), np.broadcast_to(k, value.shape)
        at = ~np.isnan(value + k)
        variance[at] = _implied_variance(k[at], np.maximum(value[at], _LEAST_TIME_VALUE))
        return variance

    def _european(self, is_call: ArrayLike, strike: ArrayLike) -> Floats:
        moneyness = self._moneyness(strike)
        value = self.fitted.time_value(moneyness, self.theta, self.rho, self.psi)
        payoff = np.maximum(np.where(is_call, 1.0, -1.0) * (1 - moneyness), 0.0)
        price = np.asarray(self.discount * self.forward * (value + payoff))
        if (is_plain := np.isnan(price)).any():
            calls, strikes, *arrays = (
                np.broadcast_to(each, price.shape)[is_plain] for each in (is_call, strike, *self)
            )
            price[is_plain] = Smile(*arrays).price(calls, strikes)
        return price


def _implied_variance(log_strike: Floats, time_value: Floats) -> Floats:
    """Black's total variance. `quant.implied_vol` would make every reader of a surface load numba.

    The log of the price is concave in the deviation, so Newton's steps rise to it from below.
    """
    distance, target = np.abs(log_strike), np.log(time_value) - log_strike / 2
    root_two, root_two_pi = np.sqrt(2), np.sqrt(2 * np.pi)
    deviation = np.maximum(distance / np.sqrt(-2 * target), root_two_pi * np.exp(target))
    for _ in range(_NEWTON_STEPS):
        far, half = distance / deviation / root_two, deviation / 2 / root_two
        scaled = (scipy.special.erfcx(far - half) - scipy.special.erfcx(far + half)) / 2
        deviation += (target + far * far + half * half - np.log(scaled)) * scaled * root_two_pi
    return deviation * deviation
