"""Fits one day's smiles to its prices: Gauss-Newton on a robust loss with a Gaussian prior.

Each expiry has four unknowns. With the eSSVI wings a, b = psi (1 + rho) / 2, psi (1 - rho) / 2:

    level = ln(volatility at the forward)       skew = ln(a / b) / 2
    bend = ln(sqrt(a b / theta))                basis = ln(forward x discount / spot)

Each is what the day's common factors say plus a deviation, which neighbouring expiries share.
Prices are in units of spot. Arbitrage is penalised here, and `admissible` removes what is left.
"""

import math
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from gregas.quant.support.arrays import Floats

Records = NDArray[Any]

LEVEL, SKEW, BEND, BASIS = range(4)
# The factors. The first three last a day: a gap between the forwards and the close, and how far
# from the close the spot stood for every trade and for one made at the opening.
FORWARD_GAP, TRADE_GAP, OPENING_GAP, SHORT_LEVEL, LONG_LEVEL, DAY_SKEW, DAY_BEND, YIELD = range(8)
FACTORS = 8
LASTING = slice(SHORT_LEVEL, FACTORS)
USED, INFORMATION, SQUARED_ERROR = range(3)  # columns of `quality`

_TAIL = 4.0  # degrees of freedom of a price's error
_OUTLIER = 5.0  # noises away, beyond which a price does not count as used
_SCALE_PRIOR = 8.0  # prices' worth of belief that the day's noise is the usual one
_MIN_SCALE = 0.04  # of the usual variance
_PENALTY = 1 / 0.01**2
_FUTURES_PRECISION = 1 / 1e-5**2
_MAX_STEP, _LAST_STEP, _MAX_STEPS = 0.5, 2e-3, 40
_ROOT_HALF, _ROOT_TWO_PI = math.sqrt(0.5), math.sqrt(2 * math.pi)

_kernel = njit(cache=True, nogil=True, error_model="numpy")


@_kernel
def _add(system: Floats, at: Any, slopes: Floats, count: int, error: float, weight: float) -> None:
    """Add weight x (error - slopes . step)^2. The last row of `system` is its right-hand side."""
    for i in range(count):
        pull = weight * slopes[i]
        system[-1, at[i]] += pull * error
        for j in range(count):
            if at[j] <= at[i]:
                system[at[i], at[j]] += pull * slopes[j]


@_kernel
def _add_deviations(prior: Floats, expiries: Records, at: Any, slopes: Floats) -> None:
    """deviation = link x the previous expiry's deviation + spread x a standard normal."""
    factors = 4 * expiries.size
    for i in range(expiries.size):
        now, before = expiries[i], expiries[max(i - 1, 0)]
        for kind in range(4):
            link = now.link[kind]
            at[0], at[1], slopes[0], slopes[1] = 4 * i + kind, 4 * max(i - 1, 0) + kind, 1.0, -link
            first, second, share = DAY_SKEW + kind - SKEW, FORWARD_GAP, 0.0
            if kind == LEVEL:
                first, second = LONG_LEVEL, SHORT_LEVEL
                share = link * before.shortness - now.shortness
            at[2], slopes[2] = factors + first, link - 1 - share
            if kind == BASIS:
                share, slopes[2] = link - 1, now.years - link * before.years
            at[3], slopes[3] = factors + second, share
            _add(prior, at, slopes, 4, 0.0, now.spread[kind] ** -2)


@_kernel
def _add_penalties(system: Floats, x: Floats, expiries: Records, at: Any, slopes: Floats) -> None:
    for i in range(expiries.size):
        now, skew = 4 * i, x[4 * i + SKEW]
        width, rho = math.log(math.cosh(skew)), math.tanh(skew)
        at[0], at[1], at[2] = now + SKEW, now + BEND, now + LEVEL
        butterfly = 2 * x[now + BEND] + width + abs(skew)
        if butterfly > 0:
            slopes[0], slopes[1] = rho + math.copysign(1.0, skew), 2.0
            _add(system, at, slopes, 2, -butterfly, _PENALTY)
        if i == 0:
            continue
        then, earlier_skew = now - 4, x[now - 4 + SKEW]
        at[3], at[4], at[5] = then + SKEW, then + BEND, then + LEVEL
        growth = x[now + LEVEL] - x[then + LEVEL]
        growth += math.log(expiries[i].years / expiries[i - 1].years) / 2
        bend = x[now + BEND] - x[then + BEND]
        for side in (-1.0, 1.0):  # neither wing falls
            rise = growth + bend + side * (skew - earlier_skew)
            if rise < 0:
                slopes[0], slopes[1], slopes[2] = side, 1.0, 1.0
                slopes[3], slopes[4], slopes[5] = -side, -1.0, -1.0
                _add(system, at, slopes, 6, -rise, _PENALTY)
        rise = bend + width - math.log(math.cosh(earlier_skew)) - growth  # of psi / theta
        if rise > 0:
            slopes[0], slopes[1], slopes[2] = rho, 1.0, -1.0
            slopes[3], slopes[4], slopes[5] = -math.tanh(earlier_skew), -1.0, 1.0
            _add(system, at, slopes, 6, -rise, _PENALTY)


@_kernel
def _add_prices(
    system: Floats,
    x: Floats,
    expiries: Records,
    quotes: Records,
    frees_forward: bool,
    scales: Floats,
    quality: Floats,
    at: Any,
    slopes: Floats,
) -> None:
    """Also rescales the noise of trades and of books, in `scales`, to the errors found."""
    factors = 4 * expiries.size
    at[4], at[5] = factors + TRADE_GAP, factors + OPENING_GAP
    trade_misfit = trade_count = book_misfit = book_count = _SCALE_PRIOR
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
            deviation = math.sqrt((theta + lean * k + root) / 2)
            d1 = deviation / 2 - k / deviation
            delta = sign * forward * math.erfc(-sign * d1 * _ROOT_HALF) / 2
            price = (
                delta - sign * quote.strike * math.erfc(sign * (deviation - d1) * _ROOT_HALF) / 2
            )
            # Half the price's slope in total variance, then its slopes in lean and psi.
            half = forward * math.exp(-d1 * d1 / 2) / (4 * _ROOT_TWO_PI * deviation)
            by_lean, by_psi = half * k * (1 + theta / root), half * psi * k * k / root
            slopes[SKEW], slopes[BEND] = (
                by_lean * psi + by_psi * lean,
                by_lean * lean + by_psi * psi,
            )
            slopes[LEVEL] = 2 * theta * half * (1 + (lean * k + theta) / root) + slopes[BEND]
            by_basis = delta - half * (lean + (psi * psi * k + lean * theta) / root)
            slopes[BASIS] = by_basis if frees_forward else 0.0
            slopes[4], slopes[5] = delta, delta * quote.age
            vega = 4 * half * deviation * math.sqrt(expiry.years)
            time_value = price - max(sign * (forward - quote.strike), 0.0)
            exercise = (quote.exercise_noise * delta * delta) ** 2
            wing_error = (vega * vol * k * k / (deviation * deviation)) ** 2 * quote.wing_share
            is_used = False
            for source in range(2):
                if source == 0:
                    error = quote.close - price - delta * (x[at[4]] + quote.age * x[at[5]])
                    if quote.is_least_price:  # it may be worth anything less
                        error = min(error, 0.0)
                    noise = quote.trade_noise + quote.trade_move * delta * delta
                    noise += quote.trade_share * time_value * time_value
                    noise += quote.price_share * price * price
                else:
                    error = quote.mid - price
                    noise = quote.book_move * delta * delta + quote.book_share * time_value**2
                    noise += quote.book_noise
                if math.isnan(error):
                    continue
                noise = noise * scales[source] + quote.tick_noise + exercise + wing_error
                misfit = error * error / noise
                trust = (_TAIL + 1) / (_TAIL + misfit)
                _add(system, at, slopes, 6 - 2 * source, error, trust / noise)
                # A price that volatility cannot move tells nothing of the smile or the noise.
                telling = slopes[LEVEL] ** 2 / (slopes[LEVEL] ** 2 + noise)
                if source == 0:
                    trade_misfit += telling * trust * misfit * scales[0]
                    trade_count += telling
                else:
                    book_misfit += telling * trust * misfit * scales[1]
                    book_count += telling
                if misfit < _OUTLIER**2 and telling > 0.5:
                    is_used = True
                    information += vega * vega * trust / noise
                    squared_error += misfit * trust
            used += is_used
        quality[i, USED], quality[i, INFORMATION] = used, information
        quality[i, SQUARED_ERROR] = squared_error
    scales[0] = max(trade_misfit / trade_count, _MIN_SCALE)
    scales[1] = max(book_misfit / book_count, _MIN_SCALE)


@_kernel
def _solve(system: Floats, step: Floats) -> None:
    """Cholesky in place. An expiry's row reaches back only to the expiry before it."""
    size = step.size
    for i in range(size + 1):
        first = max(i // 4 * 4 - 4, 0) if i < size - FACTORS else 0
        for j in range(first, min(i + 1, size)):
            total = system[i, j]
            for k in range(max(first, j // 4 * 4 - 4) if j < size - FACTORS else 0, j):
                total -= system[i, k] * system[j, k]
            system[i, j] = math.sqrt(total) if i == j else total / system[j, j]
    for i in range(size - 1, -1, -1):
        step[i] = system[size, i] / system[i, i]
        for j in range(max(i // 4 * 4 - 4, 0) if i < size - FACTORS else 0, i):
            system[size, j] -= system[i, j] * step[i]


@_kernel
def solve_days(
    days: Records,
    all_expiries: Records,
    quotes: Records,
    factors: Floats,
    roots: Floats,
    smiles: Floats,
    quality: Floats,
) -> None:
    """Fit each day, starting from its row of `factors`, and overwrite that row.

    Also fills, for each day, `roots` with the Cholesky factor of the factors' precision, and for
    each expiry `smiles` with its four unknowns and `quality` with what its quotes told.
    """
    at, slopes, scales = np.zeros(6, np.int64), np.zeros(6), np.zeros(2)
    for number in range(days.size):
        day = days[number]
        expiries, told = all_expiries[day.start : day.stop], quality[day.start : day.stop]
        first = 4 * expiries.size
        size = first + FACTORS
        prior, system = np.zeros((size + 1, size)), np.zeros((size + 1, size))
        x, step, last_step = np.zeros(size), np.zeros(size), np.zeros(size)
        _add_deviations(prior, expiries, at, slopes)
        for i in range(FACTORS):
            x[first + i] = factors[number, i]
            for j in range(FACTORS):
                prior[first + i, first + j] += day.precision[i, j]
                prior[size, first + i] += day.precision[i, j] * day.mean[j]
        for i in range(expiries.size):
            short, long = x[first + SHORT_LEVEL], x[first + LONG_LEVEL]
            x[4 * i + LEVEL] = long + expiries[i].shortness * (short - long)
            x[4 * i + SKEW], x[4 * i + BEND] = x[first + DAY_SKEW], x[first + DAY_BEND]
            x[4 * i + BASIS] = x[first + FORWARD_GAP] - x[first + YIELD] * expiries[i].years
        scales[0], scales[1], pace = 4.0, 4.0, 1.0  # a rough start must not make outliers
        for count in range(_MAX_STEPS):
            for i in range(size):
                system[size, i] = prior[size, i]
                for j in range(max(i // 4 * 4 - 4, 0) if i < first else 0, i + 1):
                    system[i, j] = prior[i, j]
                    system[size, i] -= prior[i, j] * x[j]
                    system[size, j] -= prior[i, j] * x[i] if j < i else 0.0
            _add_prices(system, x, expiries, quotes, day.frees_forward, scales, told, at, slopes)
            _add_penalties(system, x, expiries, at, slopes)
            _solve(system, step)
            longest = turn = 0.0
            for i in range(size):
                longest = max(longest, abs(step[i]))
                turn += step[i] * last_step[i]
            pace = pace / 2 if turn < 0 else min(1.5 * pace, 1.0)  # penalties come and go
            for i in range(size):
                x[i] += step[i] * min(pace, _MAX_STEP / longest)
                last_step[i] = step[i]
            if count > 1 and pace * longest < _LAST_STEP:
                break
        day.steps = count
        day.scale0, day.scale1 = scales[0], scales[1]
        for i in range(FACTORS):
            factors[number, i] = x[first + i]
            for j in range(i + 1):
                roots[number, i, j] = system[first + i, first + j]
        for i in range(first):
            smiles[day.start + i // 4, i % 4] = x[i]
