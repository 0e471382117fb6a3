"""A 40-strike, 30-day chain by convolution, against the paper's bootstrap in plain numpy."""

import math

import numpy as np

from benchmarks.common import Result, medians, require
from gregas.quant.esscher.pricing import Method, price_chain
from gregas.quant.support.arrays import Floats

SPOT, RATE, STEPS, PATHS = 100.0, 0.12, 30, 50_000
YEARS = STEPS / 252
STRIKES = np.linspace(80, 120, 40)
RETURNS = 0.0005 + 0.014 * np.random.default_rng(0).standard_t(4, 504)
ROUNDS = 51
MAX_STANDARD_ERRORS = 4.0


def plain_bootstrap() -> Floats:
    """Theta is bisected only to 1e-4, far inside its sampling error, so no time is wasted."""
    draws = np.random.default_rng(1).integers(RETURNS.size, size=(PATHS, STEPS))
    sums = RETURNS[draws].sum(axis=1)
    gross = np.exp(sums)
    low, high = -50.0, 50.0
    while high - low > 1e-4:
        theta = (low + high) / 2
        weights = np.exp(theta * sums)
        if weights @ gross > math.exp(RATE * YEARS) * weights.sum():
            high = theta
        else:
            low = theta
    weights *= math.exp(-RATE * YEARS) / weights.sum()
    terminal = SPOT * gross
    return np.array([weights @ np.maximum(terminal - strike, 0) for strike in STRIKES])


def convolution() -> Floats:
    return price_chain(RETURNS, STEPS, True, SPOT, STRIKES, YEARS, RATE).prices


def measure() -> list[Result]:
    """Median times, taken in turns, once both sides are shown to give the same prices."""
    errors = price_chain(
        RETURNS, STEPS, True, SPOT, STRIKES, YEARS, RATE, method=Method("bootstrap", paths=PATHS)
    ).standard_errors
    assert errors is not None
    gap = float(np.max(np.abs(convolution() - plain_bootstrap()) / errors))
    require(gap < MAX_STANDARD_ERRORS, f"prices differ by {gap:.1f} standard errors")
    ours, peer = medians(ROUNDS, convolution, plain_bootstrap)
    work, note = "Esscher prices, 40 strikes, 30 days", f"within {gap:.1f} standard errors"
    return [Result(work, ours, "numpy bootstrap with bisection", peer, 30, note)]
