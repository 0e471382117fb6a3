"""GARCH(1,1), GJR and EGARCH: fitting with `arch`, selection, and the daily variance update.

With e = scale x return - mu and z = e / sqrt(h), tomorrow's variance h' is

    garch   h' = omega + alpha e^2 + beta h
    gjr     h' = omega + (alpha + gamma [e < 0]) e^2 + beta h
    egarch  ln h' = omega + alpha (|z| - sqrt(2 / pi)) + gamma z + beta ln h
"""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gregas.quant.arrays import Floats

MODELS = ("garch", "gjr", "egarch")
PERCENT = 100.0  # the optimiser fails on the tiny variances of decimal returns

PLAUSIBLE_VOLS = (1e-4, 50.0)  # annual; EGARCH can explode after a shock that it never saw

_MEAN_ABSOLUTE_NORMAL = math.sqrt(2 / math.pi)
_MAX_VARIANCE_RATIO = 400.0  # of a forecast to the sample's variance, either way
_MAX_LOG_VARIANCE = 700.0  # exp overflows beyond it


@dataclass(frozen=True)
class Fit:
    """Parameters and variance are in units of scale x return.

    The status is ok, short_history, constant_prices, not_converged or unsound.
    """

    model: str
    status: str
    observations: int
    scale: float = PERCENT
    log_likelihood: float = math.nan
    aic: float = math.nan
    bic: float = math.nan
    parameters: dict[str, float] = field(default_factory=dict)
    p_values: dict[str, float] = field(default_factory=dict)
    next_variance: float = math.nan  # for the day after the sample

    def is_significant(self, level: float) -> bool:
        return all(p < level for name, p in self.p_values.items() if name != "mu")


def specify(model: str, scaled_returns: Floats) -> Any:
    """The `arch` model: a constant mean and normal errors."""
    from arch.univariate import EGARCH, GARCH, ConstantMean  # seconds to import

    processes = {"garch": GARCH(1, 0, 1), "gjr": GARCH(1, 1, 1), "egarch": EGARCH(1, 1, 1)}
    return ConstantMean(scaled_returns, volatility=processes[model], rescale=True)


def fit(model: str, returns: Floats, min_returns: int = 250, backcast: float | None = None) -> Fit:
    """Fit one model to daily log returns. `backcast` replaces arch's starting variance."""
    if returns.size < min_returns:
        return Fit(model, "short_history", returns.size)
    if np.std(returns) < 1e-10:
        return Fit(model, "constant_prices", returns.size)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # the status says what the warnings would
        result = specify(model, PERCENT * returns).fit(
            disp="off", show_warning=False, backcast=backcast
        )
        names = [name.removesuffix("[1]") for name in result.params.index]
        try:
            p_values = result.pvalues.to_list()
        except np.linalg.LinAlgError:
            p_values = [math.nan] * len(names)
    scale = PERCENT * result.scale
    parameters = dict(zip(names, result.params.to_list(), strict=True))
    variance = next_variance(
        model, parameters, result.conditional_volatility[-1] ** 2, scale * returns[-1]
    )
    if result.convergence_flag != 0:
        status = "not_converged"
    elif _is_sound(model, parameters, variance, result.loglikelihood, scale * returns):
        status = "ok"
    else:
        status = "unsound"
    return Fit(
        model=model,
        status=status,
        observations=returns.size,
        scale=scale,
        log_likelihood=result.loglikelihood,
        aic=result.aic,
        bic=result.bic,
        parameters=parameters,
        p_values=dict(zip(names, p_values, strict=True)),
        next_variance=variance,
    )


def _is_sound(
    model: str, parameters: dict[str, float], forecast: float, log_likelihood: float, scaled: Floats
) -> bool:
    """The optimiser can report convergence at absurd values."""
    variance = float(np.var(scaled))
    alpha, gamma, beta = parameters["alpha"], parameters.get("gamma", 0.0), parameters["beta"]
    if model == "egarch":
        # With a negative alpha a large shock lowers the variance, which enlarges the next shock.
        is_stable = 0 <= alpha < 2 and abs(gamma) < 1 and 0 <= beta < 1
    else:
        is_stable = alpha + gamma / 2 + beta <= 1 + 1e-6
    # Each model contains the constant variance, so a real maximum is about as likely at least.
    constant_likelihood = -scaled.size * (math.log(2 * math.pi * variance) + 1) / 2
    return (
        is_stable
        and abs(parameters["mu"]) < math.sqrt(variance)
        and log_likelihood >= constant_likelihood - 1
        and 1 / _MAX_VARIANCE_RATIO < forecast / variance < _MAX_VARIANCE_RATIO
    )


def select(fits: Sequence[Fit], significance: float = 0.05) -> tuple[Fit, str] | None:
    """The lowest BIC, then AIC, among the significant fits or else the sound ones, and which."""
    sound = [each for each in fits if each.status == "ok"]
    if not sound:
        return None
    significant = [each for each in sound if each.is_significant(significance)]
    best = min(significant or sound, key=lambda each: (each.bic, each.aic))
    return best, "significant" if significant else "none_significant"


def next_variance(
    model: str, parameters: dict[str, float], variance: float, scaled_return: float
) -> float:
    """Tomorrow's variance from today's and today's return, by the module's equations."""
    omega, alpha, beta = parameters["omega"], parameters["alpha"], parameters["beta"]
    gamma = 0.0 if model == "garch" else parameters["gamma"]
    shock = scaled_return - parameters["mu"]
    if model != "egarch":
        return omega + (alpha + gamma * (shock < 0)) * shock**2 + beta * variance
    if not variance > 0:
        return math.nan
    z = shock / math.sqrt(variance)
    news = alpha * (abs(z) - _MEAN_ABSOLUTE_NORMAL) + gamma * z
    return math.exp(min(omega + news + beta * math.log(variance), _MAX_LOG_VARIANCE))


def daily_vols(
    model: str, parameters: dict[str, float], scale: float, variance: float, returns: Floats
) -> Floats:
    """The daily volatility forecast before the first return, then after each one.

    A missing return (NaN) leaves the forecast as it was.
    """
    variances = [variance]
    for value in returns:
        if not math.isnan(value):
            variance = next_variance(model, parameters, variance, scale * value)
        variances.append(variance)
    return np.sqrt(variances) / scale
