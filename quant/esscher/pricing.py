"""European option prices by the empirical Esscher transform (Caleiro).

With y the log return to expiry, a sum of daily returns drawn from a sample,

    price = exp(-rT) E[payoff(S exp(y)) exp(theta y)] / E[exp(theta y)]

and theta is the value that makes the tilted expectation of exp(y) equal exp((r - q) T).
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from gregas.quant.esscher.bootstrap import generator, resampled_sums, with_standard_errors
from gregas.quant.esscher.chain import LEVELS, Chain, unpriced
from gregas.quant.esscher.convolution.expiry import convolve_chain
from gregas.quant.esscher.convolution.fft import unit_roots
from gregas.quant.esscher.normal import normal_chain
from gregas.quant.support.arrays import Flags, Floats

Engine = Literal["convolution", "bootstrap"]
Variant = Literal["empirical", "gbm", "garch"]

_CONSTANT_RANGE = 1e-12  # returns this close differ by rounding alone


@dataclass(frozen=True)
class Method:
    """How the law of the return to expiry is built. `paths` and `seed` serve the bootstrap only.

    The empirical variant draws from the returns, and gbm from a normal law with their mean and
    variance. For garch, the returns given are already filtered (see `garch.filtered_returns`).
    """

    engine: Engine = "convolution"
    variant: Variant = "empirical"
    paths: int = 50_000
    seed: int = 0


_DEFAULT = Method()


def price_chain(
    returns: ArrayLike,
    steps: int,
    is_call: ArrayLike,
    spot: float,
    strikes: ArrayLike,
    years: float,
    rate: float,
    dividend_yield: float = 0.0,
    *,
    market_prices: ArrayLike = math.nan,
    method: Method = _DEFAULT,
    key: str = "",
) -> Chain:
    """Price options that expire after `steps` draws from the daily log `returns`.

    The rate and the yield are continuous. Each market price that is not NaN gets an implied
    theta. `key` seeds the bootstrap. Gives a `Chain` with a price for each strike, in the spot's
    unit; they are NaN unless its status is ok.

    >>> returns = [-0.02, -0.01, 0.0, 0.01, 0.03]
    >>> chain = price_chain(returns, 21, [True, False], 100.0, 100.0, years=21 / 252, rate=0.1)
    >>> chain.status, chain.prices.round(2).tolist()
    ('ok', [3.49, 2.66])
    """
    sample = np.sort(np.asarray(returns, np.float64))
    calls, strikes, quotes = np.broadcast_arrays(is_call, np.atleast_1d(strikes), market_prices)
    if not np.all(np.isfinite(sample)):
        raise ValueError("returns must be finite: leave out the missing ones")
    if not (0 < spot < math.inf and np.all((strikes >= 0) & np.isfinite(strikes))):
        raise ValueError(f"spot must be positive and strikes not negative, got {spot}, {strikes}")
    if not (steps >= 0 and years >= 0 and math.isfinite(years * (rate - dividend_yield))):
        raise ValueError(
            "steps and years must not be negative, and rate and yield must be finite, "
            f"got {steps}, {years}, {rate} and {dividend_yield}"
        )
    unit = spot * math.exp(-rate * years)
    growth = (rate - dividend_yield) * years
    chain = expect_chain(
        sample, int(steps), growth, calls.astype(bool), strikes / spot, quotes / unit, method, key
    )
    errors = None if chain.standard_errors is None else unit * chain.standard_errors
    return chain._replace(prices=unit * chain.prices, standard_errors=errors)


def expect_chain(
    sample: Floats,
    steps: int,
    growth: float,
    is_call: Flags,
    strikes: Floats,
    targets: Floats,
    method: Method,
    key: str,
) -> Chain:
    """`price_chain` on an ascending sample, per unit of spot, undiscounted and unchecked.

    `growth` is ln(forward / spot). `targets` are the market's prices in those units, or NaN.
    A future is a call struck at zero.
    """
    if steps == 0:
        return unpriced("expired", strikes.size)
    if sample.size < 2:
        return unpriced("short_history", strikes.size)
    if sample[-1] - sample[0] < _CONSTANT_RANGE:
        return unpriced("constant_prices", strikes.size)
    if method.variant == "gbm":
        mean, deviation = steps * float(np.mean(sample)), math.sqrt(steps * np.var(sample, ddof=1))
        if method.engine == "convolution":
            return normal_chain(mean, deviation, growth, is_call, strikes, targets)
        sums = generator(method.seed, key).normal(mean, deviation, method.paths)
    elif method.engine == "convolution":
        return _convolved(sample, steps, growth, is_call, strikes, targets)
    else:
        sums = resampled_sums(sample, steps, method.paths, generator(method.seed, key))
    sums.sort()
    chain = _convolved(sums, 1, growth, is_call, strikes, targets)
    return with_standard_errors(chain, sums, is_call, strikes) if chain.status == "ok" else chain


def _convolved(
    sample: Floats, steps: int, growth: float, is_call: Flags, strikes: Floats, targets: Floats
) -> Chain:
    found = convolve_chain(sample, steps, growth, is_call, strikes, targets, LEVELS, unit_roots())
    if math.isnan(found.theta):
        status = "returns_above_rate" if sample[0] >= growth / steps else "returns_below_rate"
    else:
        status = "ok" if found.is_accurate else "unresolved"
    theta = found.theta if status == "ok" else math.nan
    return Chain(
        status,
        theta,
        found.payoffs,
        found.implied_thetas,
        found.implied_statuses,
        found.distributions,
    )
