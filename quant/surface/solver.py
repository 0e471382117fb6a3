"""Fits one day's smiles to its prices: Gauss-Newton on a robust loss with a Gaussian prior.

Each expiry has four unknowns. With the eSSVI wings a, b = psi (1 + rho) / 2, psi (1 - rho) / 2:

    level = ln(volatility at the forward)       skew = ln(a / b) / 2
    bend = ln(sqrt(a b / theta))                basis = ln(forward x discount / spot)

Each is what the day's factors say plus a deviation, which neighbouring expiries share. Prices are
in units of spot. Arbitrage is penalised here, and `admissible` removes what is left of it.
"""

import math
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from gregas.quant.support.arrays import Floats, Integers
from gregas.quant.support.kernels import cached

Records = NDArray[Any]

LEVEL, SKEW, BEND, BASIS = range(4)
# The first factors are how far from the close the spot stood: for every trade, and besides for one
# made at the opening. They move the trades' prices and not the smiles.
TRADE_GAP, OPENING_GAP = range(2)
FACTORS = 9
TRADE, BOOK = range(2)  # the two prices that a quote may have
USED, INFORMATION, SQUARED_ERROR = range(3)  # columns of `quality`

_TAIL = 4.0  # degrees of freedom of a price's error
_OUTLIER = 5.0  # noises away, beyond which a price is dropped
_TELLING = 0.8  # as when a price's noise is worth half the volatility; with more it is not counted
_SCALE_PRIOR = 8.0  # prices' worth of belief that the day's noise is the usual one
_FIRST_SCALE, _MIN_SCALE = 4.0, 0.04  # of the usual variance; a rough start must not make outliers
_PENALTY = 1 / 0.01**2
_FUTURES_PRECISION = 1 / 1e-5**2
_MAX_STEP, _SETTLED_STEP, _LAST_STEP, _MAX_STEPS = 0.5, 0.02, 3e-3, 40
_ROOT_HALF, _ROOT_TWO_PI = math.sqrt(0.5), math.sqrt(2 * math.pi)

# They allocate nothing and Python never calls them, so they compile faster without either.
_BARE: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
helper = njit(error_model="numpy", **_BARE)


@helper
def _add(system: Floats, at: Integers, slopes: Floats, error: float, weight: float) -> None:
    """Add weight x (error - slopes . step)^2. The last row of `system` is its right-hand side."""
    for i in range(at.size):
        pull = weight * slopes[i]
        if pull != 0:
            system[-1, at[i]] += pull * error
            for j in range(i + 1):
                system[at[i], at[j]] += pull * slopes[j]


@helper
def _add_penalties(
    system: Floats, x: Floats, expiries: Records, at: Integers, slopes: Floats
) -> None:
    """`at` and `slopes` are room for level, skew and bend of two neighbouring expiries."""
    earlier_width = earlier_rho = 0.0
    for i in range(expiries.size):
        now, then = 4 * i, 4 * i - 4
        for kind in range(3):
            at[kind], at[3 + kind], slopes[kind] = then + kind if i else 0, now + kind, 0.0
        skew = x[now + SKEW]
        width, rho = math.log(math.cosh(skew)), math.tanh(skew)
        butterfly = 2 * x[now + BEND] + width + abs(skew)
        if butterfly > 0:
            slopes[3], slopes[4], slopes[5] = 0.0, rho + math.copysign(1.0, skew), 2.0
            _add(system, at, slopes, -butterfly, _PENALTY)
        if i > 0:
            growth = x[now + LEVEL] - x[then + LEVEL]
            growth += math.log(expiries[i].years / expiries[i - 1].years) / 2
            bend = x[now + BEND] - x[then + BEND]
            for side in (-1.0, 1.0):  # neither wing falls
                rise = growth + bend + side * (skew - x[then + SKEW])
                if rise < 0:
                    slopes[0], slopes[1], slopes[2] = -1.0, -side, -1.0
                    slopes[3], slopes[4], slopes[5] = 1.0, side, 1.0
                    _add(system, at, slopes, -rise, _PENALTY)
            rise = bend + width - earlier_width - growth  # of psi / theta
            if rise > 0:
                slopes[0], slopes[1], slopes[2] = 1.0, -earlier_rho, -1.0
                slopes[3], slopes[4], slopes[5] = -1.0, rho, 1.0
                _add(system, at, slopes, -rise, _PENALTY)
        earlier_width, earlier_rho = width, rho


@helper
def _add_prices(
    system: Floats,
    x: Floats,
    day: Any,
    is_settled: bool,
    expiries: Records,
    quotes: Records,
    scales: Floats,
    quality: Floats,
    at: Integers,
    slopes: Floats,
) -> None:
    """Each row of `scales` is a kind of price: its noise's scale, then the sums that revise it."""
    at[4], at[5] = 4 * expiries.size + TRADE_GAP, 4 * expiries.size + OPENING_GAP
    for i in range(expiries.size):
        expiry, basis = expiries[i], x[4 * i + BASIS]
        for kind in range(4):
            at[kind] = 4 * i + kind
        if not math.isnan(expiry.futures_basis):
            system[at[BASIS], at[BASIS]] += _FUTURES_PRECISION
            system[-1, at[BASIS]] += _FUTURES_PRECISION * (expiry.futures_basis - basis)
        vol, forward = math.exp(x[at[LEVEL]]), math.exp(basis)
        theta = vol * vol * expiry.years
        wing, tilt = math.sqrt(theta) * math.exp(x[at[BEND]]), math.exp(x[at[SKEW]])
        psi, lean = wing * (tilt + 1 / tilt), wing * (tilt - 1 / tilt)
        used = information = squared_error = 0.0
        for row in range(expiry.start, expiry.stop):
            quote = quotes[row]
            k, sign = quote.log_strike - basis, quote.sign
            root = math.sqrt(psi * psi * k * k + 2 * lean * k * theta + theta * theta)
            variance = (theta + lean * k + root) / 2
            deviation = math.sqrt(variance)
            d1 = deviation / 2 - k / deviation
            delta = sign * forward * math.erfc(-sign * d1 * _ROOT_HALF) / 2
            exercised = math.erfc(sign * (deviation - d1) * _ROOT_HALF) / 2
            price = delta - sign * quote.strike * exercised
            # Half the price's slope in total variance, then its slopes in lean and psi.
            half = forward * math.exp(-d1 * d1 / 2) / (4 * _ROOT_TWO_PI * deviation)
            by_lean, by_psi = half * k * (1 + theta / root), half * psi * k * k / root
            slopes[SKEW], slopes[BEND] = (
                by_lean * psi + by_psi * lean,
                by_lean * lean + by_psi * psi,
            )
            slopes[LEVEL] = 2 * theta * half * (1 + (lean * k + theta) / root) + slopes[BEND]
            by_basis = delta - half * (lean + (psi * psi * k + lean * theta) / root)
            slopes[BASIS] = by_basis if day.frees_forward else 0.0
            slopes[4], slopes[5] = delta, delta * quote.age
            by_log_vol, sensitivity = 4 * half * variance, slopes[LEVEL] * slopes[LEVEL]
            form = day.wing_noise * by_log_vol * k * k / variance
            exercise = quote.exercise_noise * delta * delta
            least_noise = quote.tick_noise + form * form + exercise * exercise
            is_used = False
            for source in range(2):
                if source == BOOK:
                    slopes[4] = slopes[5] = 0.0
                seen = price + slopes[4] * x[at[4]] + slopes[5] * x[at[5]]
                low, high = quote.low[source], quote.high[source]
                if low < seen < high:  # within its bounds, or no price at all
                    continue
                error = (low if seen <= low else high) - seen
                noise = quote.noise[source] + quote.spot_noise[source] * delta * delta
                noise += day.vol_noise[source] * by_log_vol * by_log_vol
                noise = noise * scales[source, 0] + least_noise
                misfit = error * error / noise
                trust = (_TAIL + 1) / (_TAIL + misfit)
                is_outlier = misfit > _OUTLIER * _OUTLIER
                if not (is_outlier and is_settled):
                    _add(system, at, slopes, error, trust / noise)
                # A price that volatility cannot move tells nothing of the smile or of the noise.
                telling = sensitivity / (sensitivity + noise)
                if low == high:
                    scales[source, 1] += telling * trust * misfit * scales[source, 0]
                    scales[source, 2] += telling
                if not is_outlier and telling > _TELLING:
                    is_used = True
                    information += by_log_vol * by_log_vol * expiry.years / variance * trust / noise
                    squared_error += misfit * trust
            used += is_used
        quality[i, USED], quality[i, INFORMATION] = used, information
        quality[i, SQUARED_ERROR] = squared_error
    for source in range(2):
        scale = (scales[source, 1] + _SCALE_PRIOR) / (scales[source, 2] + _SCALE_PRIOR)
        scales[source, 0] = scale if scale > _MIN_SCALE else _MIN_SCALE
        scales[source, 1] = scales[source, 2] = 0.0


@helper
def solve_banded(system: Floats, reach: Integers, step: Floats) -> None:
    """Cholesky in place. Row i is zero before column `reach[i]`."""
    size = step.size
    for i in range(size + 1):
        for j in range(reach[i], i + 1 if i < size else size):
            total = system[i, j]
            for k in range(reach[i] if reach[i] > reach[j] else reach[j], j):
                total -= system[i, k] * system[j, k]
            system[i, j] = math.sqrt(total) if i == j else total / system[j, j]
    for i in range(size - 1, -1, -1):
        step[i] = system[size, i] / system[i, i]
        for j in range(reach[i], i):
            system[size, j] -= system[i, j] * step[i]


@helper
def _set_prior(
    prior: Floats, x: Floats, day: Any, expiries: Records, at: Integers, slopes: Floats
) -> None:
    """Also starts `x` with no deviation. One is link x the one before + spread x a normal."""
    first = 4 * expiries.size
    for i in range(FACTORS):
        x[first + i], at[2 + i] = day.factors[i], first + i
        for j in range(FACTORS):
            prior[first + i, first + j] = day.precision[i, j]
            prior[-1, first + i] += day.precision[i, j] * day.mean[j]
    for row in range(first):
        kind, earlier = row % 4, row - 4 if row >= 4 else row
        now, before = expiries[row // 4], expiries[earlier // 4]
        link = now.link[kind]
        at[0], at[1], slopes[0], slopes[1] = earlier, row, -link, 1.0
        for i in range(FACTORS):
            x[row] += now.loadings[kind, i] * day.factors[i]
            slopes[2 + i] = link * before.loadings[kind, i] - now.loadings[kind, i]
        _add(prior, at, slopes, 0.0, 1 / (now.spread[kind] * now.spread[kind]))


@cached(error_model="numpy")
def solve_days(
    days: Records, all_expiries: Records, quotes: Records, smiles: Floats, quality: Floats
) -> None:
    """Fit each day, starting from its `factors`.

    Overwrites those, its `precision` with the Cholesky factor of theirs after the fit, and its
    `scales` with how noisy its trades and books were, against the usual variance.
    For each expiry, fills `smiles` with its four unknowns and `quality` with what its quotes told.
    """
    at, slopes = np.zeros(2 + FACTORS, np.int64), np.zeros(2 + FACTORS)
    for number in range(days.size):
        day = days[number]
        expiries, told = all_expiries[day.start : day.stop], quality[day.start : day.stop]
        first = 4 * expiries.size
        size = first + FACTORS
        prior, system = np.zeros((size + 1, size)), np.zeros((size + 1, size))
        x, step, last_step = np.zeros(size), np.zeros(size), np.zeros(size)
        reach, scales, pace = np.zeros(size + 1, np.int64), np.zeros((2, 3)), 1.0
        for i in range(4, first):
            reach[i] = i // 4 * 4 - 4  # an expiry is tied only to the one before, and the factors
        scales[TRADE, 0] = scales[BOOK, 0] = _FIRST_SCALE
        _set_prior(prior, x, day, expiries, at, slopes)
        is_settled = first < 0  # false, but not a literal, which would compile a second version
        for count in range(_MAX_STEPS):
            for i in range(size):
                pull = prior[size, i]
                for j in range(reach[i], i):
                    system[i, j] = prior[i, j]
                    system[size, j] -= prior[i, j] * x[i]
                    pull -= prior[i, j] * x[j]
                system[i, i], system[size, i] = prior[i, i], pull - prior[i, i] * x[i]
            _add_prices(system, x, day, is_settled, expiries, quotes, scales, told, at[:6], slopes)
            _add_penalties(system, x, expiries, at[:6], slopes)
            solve_banded(system, reach, step)
            longest = turn = 0.0
            for i in range(size):
                longest = max(longest, abs(step[i]))
                turn += step[i] * last_step[i]
            pace = pace / 2 if turn < 0 else min(1.5 * pace, 1.0)  # penalties come and go
            for i in range(size):
                x[i] += step[i] * min(pace, _MAX_STEP / longest)
                last_step[i] = step[i]
            if is_settled and pace * longest < _LAST_STEP:
                break
            # Outliers are dropped only now: at the start a whole expiry may look like them.
            is_settled |= count > 0 and pace * longest < _SETTLED_STEP
        for i in range(FACTORS):
            day.factors[i] = x[first + i]
            for j in range(FACTORS):
                day.precision[i, j] = system[first + i, first + j]
        day.scales[TRADE], day.scales[BOOK] = scales[TRADE, 0], scales[BOOK, 0]
        for i in range(first):
            smiles[day.start + i // 4, i % 4] = x[i]
