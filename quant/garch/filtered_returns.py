"""The GARCH-filtered sample: past shocks at the volatility now expected until expiry."""

import math
from typing import Any

import numpy as np
import scipy

from gregas.quant.support.arrays import Floats


def expected_variances(fit: dict[str, Any], daily_vol: float, steps: int) -> Floats:
    """The expected variance of each coming day's return; the first is `daily_vol` squared.

    `fit` has model, scale, omega, alpha, gamma and beta, as in garch_fits. The expectation is
    exact for the normal shocks that the models were fitted with.
    """
    omega, alpha, beta = fit["omega"], fit["alpha"], fit["beta"]
    gamma = 0.0 if fit["model"] == "garch" else fit["gamma"]
    first = (daily_vol * fit["scale"]) ** 2
    if fit["model"] != "egarch":
        inputs = np.append(first, np.full(steps - 1, omega))
        persistence = alpha + gamma / 2 + beta
        return scipy.signal.lfilter([1.0], [1.0, -persistence], inputs) / fit["scale"] ** 2
    decay = beta ** np.arange(steps)
    up, down = decay * (alpha + gamma), decay * (alpha - gamma)
    # ln E[exp(decay x news)], a sum over the two halves of the normal law.
    news = np.log(
        np.exp(up**2 / 2) * scipy.special.ndtr(up) + np.exp(down**2 / 2) * scipy.special.ndtr(down)
    )
    news -= decay * alpha * math.sqrt(2 / math.pi)
    accrued = np.append(0.0, np.cumsum(omega * decay + news)[:-1])
    return np.exp(decay * math.log(first) + accrued) / fit["scale"] ** 2


def filtered_sample(shocks: Floats, fit: dict[str, Any], daily_vol: float, steps: int) -> Floats:
    """Standardised returns, rescaled so that `steps` draws add up to the expected variance."""
    variance = np.mean(expected_variances(fit, daily_vol, steps))
    return shocks * (math.sqrt(variance) / max(float(np.std(shocks)), 1e-12))
