"""The Esscher transform of geometric Brownian motion, in closed form.

Tilting a normal law by theta adds theta times its variance to its mean and changes nothing else,
so the prices are Black-Scholes. Strikes and payoffs are per unit of spot and undiscounted.
"""

import numpy as np
import scipy

from gregas.quant import black_scholes
from gregas.quant.esscher.chain import ABOVE_RANGE, BELOW_RANGE, LEVELS, NO_PRICE, OK, Chain
from gregas.quant.support.arrays import Flags, Floats

_MAX_STEPS = 100
_LOG_PRICE_TOLERANCE = 1e-11


def normal_chain(
    mean: float, deviation: float, growth: float, is_call: Flags, strikes: Floats, targets: Floats
) -> Chain:
    """`mean` and `deviation` are those of the log return to expiry."""
    variance = deviation**2
    statuses = np.select(
        [np.isnan(targets), targets <= 0, ~is_call & (targets >= strikes)],
        [NO_PRICE, BELOW_RANGE, ABOVE_RANGE],
        OK,
    ).astype(np.int8)
    solvable = statuses == OK
    implied = np.full(strikes.size, np.nan)
    implied[solvable] = _implied_growth(
        deviation, is_call[solvable], strikes[solvable], targets[solvable]
    )
    distributions = [
        [centre, deviation, 0.0, 0.0, *(centre + deviation * scipy.special.ndtri(LEVELS))]
        for centre in (mean, growth - variance / 2)
    ]
    return Chain(
        "ok",
        (growth - mean) / variance - 0.5,
        black_scholes.price(is_call, np.exp(growth), strikes, 1.0, 0.0, 0.0, deviation),
        (implied - mean) / variance - 0.5,
        statuses,
        np.array(distributions),
    )


def _implied_growth(deviation: float, is_call: Flags, strikes: Floats, targets: Floats) -> Floats:
    """The log forward that gives each target, by Newton's method on the price's logarithm.

    That logarithm is concave, so the steps close in from below once they have passed the root. A
    step so long that the price underflows is halved.
    """
    growth = safe = np.log(strikes + np.where(is_call, targets, -targets))
    for _ in range(_MAX_STEPS):
        terms = (is_call, np.exp(growth), strikes, 1.0, 0.0, 0.0, deviation)
        with np.errstate(divide="ignore", invalid="ignore"):
            price = black_scholes.price(*terms)
            miss = np.log(price / targets)
            step = miss * price / (black_scholes.greeks(*terms).delta * np.exp(growth))
        if np.all(np.abs(miss) < _LOG_PRICE_TOLERANCE):
            break
        is_finite = np.isfinite(step)
        safe = np.where(is_finite, growth, safe)
        growth = np.where(is_finite, growth - step, (growth + safe) / 2)
    return growth
