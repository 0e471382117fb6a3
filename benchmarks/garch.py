"""One month's refits of 200 underlyings, against a serial loop of cold `arch` fits."""

import warnings

import numpy as np
from arch import arch_model

from benchmarks.common import Result, medians, require
from gregas.quant import garch

UNDERLYINGS, DAYS = 200, 1000
SAME = 0.01  # of log-likelihood


def _synthetic_returns() -> np.ndarray:
    random = np.random.default_rng(0)
    alpha, gamma = random.uniform(0.02, 0.1, (2, UNDERLYINGS))
    persistence = random.uniform(0.9, 0.99, UNDERLYINGS)
    variance = level = random.uniform(0.01, 0.04, UNDERLYINGS) ** 2
    returns = random.standard_t(6, (DAYS, UNDERLYINGS)) * (4 / 6) ** 0.5
    for day in returns:
        day *= np.sqrt(variance)
        news = (alpha + gamma * (day < 0)) * day**2
        variance = level * (1 - persistence) + news + (persistence - alpha - gamma / 2) * variance
    return returns.T.copy()


def measure() -> list[Result]:
    series = _synthetic_returns()

    def ours() -> list[garch.Fit]:
        return [fit for fits in garch.fit_many(list(series)) for fit in fits]

    def cold() -> list[float]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return [
                arch_model(100 * returns, vol=vol, o=o)
                .fit(disp="off", show_warning=False)
                .loglikelihood
                for returns in series
                for vol, o in (("GARCH", 0), ("GARCH", 1), ("EGARCH", 1))
            ]

    gains = np.array([fit.log_likelihood for fit in ours()]) - cold()
    same, higher, lower = (
        int(each.sum()) for each in (abs(gains) <= SAME, gains > SAME, gains < -SAME)
    )
    require(lower <= higher and same > 0.95 * gains.size, f"{lower} likelihoods are lower")
    our_time, peer_time = medians(3, ours, cold)
    note = f"likelihoods: {same} same, {higher} higher, {lower} lower; only ours has p-values"
    work = f"{gains.size} GARCH fits of {UNDERLYINGS} underlyings"
    return [Result(work, our_time, "cold `arch` fits", peer_time, 1.8, note)]
