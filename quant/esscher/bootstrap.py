"""Caleiro's simulation: seeded paths, and the standard errors that they leave."""

import hashlib
import math

import numpy as np

from gregas.quant.esscher.chain import Chain
from gregas.quant.esscher.tilt import tilted_weights
from gregas.quant.support.arrays import Flags, Floats


def generator(seed: int, key: str) -> np.random.Generator:
    """The same draws for the same seed and key, in any process and batch."""
    return np.random.default_rng([seed, int.from_bytes(hashlib.sha256(key.encode()).digest())])


def resampled_sums(sample: Floats, steps: int, paths: int, random: np.random.Generator) -> Floats:
    """Each path's sum of `steps` draws with replacement."""
    sums = np.zeros(paths)
    for _ in range(steps):
        sums += sample[random.integers(sample.size, size=paths)]
    return sums


def with_standard_errors(chain: Chain, sums: Floats, is_call: Flags, strikes: Floats) -> Chain:
    """Add the delta method's errors to a chain that was priced on the ascending `sums`.

    Theta is fitted to the same paths, which makes the stock a control variate: with weights w,
    payoff f and s = exp(y), a path's influence is w ((f - E f) - b (s - E s)), where
    b = cov(f, y) / cov(s, y).
    """
    weights = tilted_weights(sums, chain.theta)
    gross = np.exp(sums)
    # numpy's own sums, since BLAS may add in an order that depends on its threads.
    stock = weights * (gross - np.sum(weights * gross))
    slope = np.sum(stock * sums)
    errors = np.empty(strikes.size)
    for i, (call, strike) in enumerate(zip(is_call, strikes, strict=True)):
        payoff = np.maximum(gross - strike if call else strike - gross, 0.0)
        option = weights * (payoff - chain.prices[i])
        errors[i] = math.sqrt(np.sum((option - np.sum(option * sums) / slope * stock) ** 2))
    return chain._replace(
        standard_errors=errors,
        theta_standard_error=math.sqrt(np.sum(stock**2)) / slope,
        effective_paths=1 / np.sum(weights**2),
    )
