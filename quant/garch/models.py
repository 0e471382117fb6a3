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
from typing import Any, NamedTuple

import numpy as np

from gregas.quant.garch.likelihood import MEAN_ABSOLUTE_NORMAL, Likelihood
from gregas.quant.support.arrays import Floats
from gregas.quant.support.threads import core_count

MODELS = ("garch", "gjr", "egarch")
PARAMETERS = ("mu", "omega", "alpha", "gamma", "beta")
PERCENT = 100.0  # the optimiser fails on the tiny variances of decimal returns

PLAUSIBLE_VOLS = (1e-4, 50.0)  # annual

# At a maximum found with exact gradients, a tighter one only chases arch's rounding noise.
_CONFIRMING_TOLERANCE = 1e-3
_SAME_LOG_LIKELIHOOD = 1e-7
_NEAR_KINK = 1e-4  # in scaled returns
_WORTH_PROCESSES = 400  # series; a worker takes seconds to import arch
_IDLE_SECONDS = 10  # then it gives its memory back
_MAX_VARIANCE_RATIO = 400.0  # of a forecast to the sample's variance, either way
_STALE_DAYS, _MAX_STALE_RATIO = 20, 4.0  # the same, downwards, after so many unchanged closes
_LARGEST_SHOCK = 10.0  # deviations; EGARCH grows exponentially with one that its fit never saw
_LARGEST_AFTER_SHOCK = 0.15  # the daily volatility to which a larger one may still lead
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


def fit(model: str, returns: Floats, min_returns: int = 250, backcast: float | None = None) -> Fit:
    """Fit one model, with a constant mean and normal errors, to daily log returns.

    `backcast` replaces arch's variance before the first day, and is in scaled units. `model` is
    one of MODELS, and `returns` are decimal, finite and in date order. A series that cannot be
    fitted raises nothing: see the status.

    >>> fit("gjr", np.array([0.01, -0.02, 0.005])).status
    'short_history'
    """
    return _fit_models(returns, min_returns, [model], backcast)[0]


def fit_many(series: Sequence[Floats], min_returns: int = 250) -> list[list[Fit]]:
    """For each series of daily log returns, its fits in the order of MODELS.

    arch holds the GIL, so a large job goes to worker processes.
    """
    if len(series) < _WORTH_PROCESSES:
        return [_fit_models(returns, min_returns) for returns in series]
    from joblib import Parallel, delayed, parallel_config

    with parallel_config("loky", inner_max_num_threads=1, idle_worker_timeout=_IDLE_SECONDS):
        workers = Parallel(core_count(), batch_size=10)
        return list(workers(delayed(_fit_models)(returns, min_returns) for returns in series))


def _fit_models(
    returns: Floats, min_returns: int, models: Sequence[str] = MODELS, backcast: float | None = None
) -> list[Fit]:
    from arch.univariate import GARCH, ConstantMean  # seconds to import

    if returns.size < min_returns:
        return [Fit(model, "short_history", returns.size) for model in models]
    if np.std(returns) < 1e-10:
        return [Fit(model, "constant_prices", returns.size) for model in models]
    # Percent, or a higher power of ten for a very quiet series.
    scale = PERCENT * 10 ** max(0, math.ceil(-math.log10(np.var(PERCENT * returns) / 0.1) / 2))
    scaled = scale * returns
    residuals = scaled - scaled.mean()
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # the status says what the warnings would
        estimator: Any = ConstantMean(scaled, volatility=GARCH(), rescale=False)
        backcast = backcast or float(estimator.volatility.backcast(residuals))
        bounds = estimator.volatility.variance_bounds(residuals)
        return [
            _estimate(estimator, Likelihood(model, scaled, backcast), scale, bounds)
            for model in models
        ]


class _Maximum(NamedTuple):
    values: Floats
    log_likelihood: float
    last_variance: float
    has_converged: bool


def _estimate(estimator: Any, likelihood: Likelihood, scale: float, variance_bounds: Floats) -> Fit:
    from arch.univariate import EGARCH, GARCH

    model, scaled = likelihood.model, likelihood.returns
    process = EGARCH(1, 1, 1) if model == "egarch" else GARCH(1, int(model == "gjr"), 1)
    start, has_converged = likelihood.maximise(
        process.bounds(scaled - scaled.mean()), *process.constraints()
    )
    estimator.volatility = process
    best = _confirmed(estimator, likelihood, start, variance_bounds) if has_converged else None
    if best and (confirmed := _as_fit(best, likelihood, scale)).status == "ok":
        return confirmed
    return _as_fit(_searched(estimator, likelihood, start, has_converged), likelihood, scale)


def _as_fit(best: _Maximum, likelihood: Likelihood, scale: float) -> Fit:
    model, scaled = likelihood.model, likelihood.returns
    names = [PARAMETERS[place] for place in likelihood.free]
    parameters = dict(zip(names, best.values.tolist(), strict=True))
    variance = next_variance(model, parameters, best.last_variance, scaled[-1])
    if not best.has_converged:
        status = "not_converged"
    elif _is_sound(model, parameters, variance, best.log_likelihood, scaled):
        status = "ok"
    else:
        status = "unsound"
    return Fit(
        model=model,
        status=status,
        observations=scaled.size,
        scale=scale,
        log_likelihood=best.log_likelihood,
        aic=-2 * best.log_likelihood + 2 * len(names),
        bic=-2 * best.log_likelihood + math.log(scaled.size) * len(names),
        parameters=parameters,
        p_values=dict(zip(names, likelihood.p_values(best.values).tolist(), strict=True)),
        next_variance=variance,
    )


def _confirmed(
    estimator: Any, likelihood: Likelihood, values: Floats, variance_bounds: Floats
) -> _Maximum | None:
    """Evaluate arch's model at our maximum, which spares arch a search that would stay there.

    Gives None where it might not stay: if the point breaks a constraint, if EGARCH's mean equals a
    return, where |z| has a kink, or if arch's bounds on the variance give another likelihood.
    """
    process, residuals = estimator.volatility, likelihood.returns - values[0]
    a, b = process.constraints()
    is_at_kink = likelihood.model == "egarch" and np.abs(residuals).min() < _NEAR_KINK
    if is_at_kink or not (a @ values[1:] >= b).all():
        return None
    backcast, variances = process.backcast_transform(likelihood.backcast), np.zeros(residuals.size)
    process.compute_variance(values[1:], residuals, variances, backcast, variance_bounds)
    found = float(estimator.distribution.loglikelihood([], residuals, variances))
    is_same = abs(found - likelihood.log_at(values)) < _SAME_LOG_LIKELIHOOD
    return _Maximum(values, found, variances[-1], True) if is_same else None


def _searched(estimator: Any, likelihood: Likelihood, start: Floats, is_maximum: bool) -> _Maximum:
    result = estimator.fit(
        disp="off",
        show_warning=False,
        starting_values=start,
        backcast=likelihood.backcast,
        tol=_CONFIRMING_TOLERANCE if is_maximum else None,
    )
    return _Maximum(
        result.optimization_result.x,
        result.loglikelihood,
        result.conditional_volatility[-1] ** 2,
        result.convergence_flag == 0,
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
    # Unchanged closes reward an ever smaller variance, so where the search stops is chance.
    largest_fall = _MAX_VARIANCE_RATIO if scaled[-_STALE_DAYS:].any() else _MAX_STALE_RATIO
    return (
        is_stable
        and abs(parameters["mu"]) < math.sqrt(variance)
        and log_likelihood >= constant_likelihood - 1
        and 1 / largest_fall < forecast / variance < _MAX_VARIANCE_RATIO
    )


def select(fits: Sequence[Fit], significance: float = 0.05) -> tuple[Fit, str] | None:
    """The lowest BIC, then AIC, among the significant fits or else the sound ones.

    Gives the fit and "significant" or "none_significant"; None if no fit has the status ok.
    """
    sound = [each for each in fits if each.status == "ok"]
    if not sound:
        return None
    significant = [each for each in sound if each.is_significant(significance)]
    best = min(significant or sound, key=lambda each: (each.bic, each.aic))
    return best, "significant" if significant else "none_significant"


def next_variance(
    model: str, parameters: dict[str, float], variance: float, scaled_return: float
) -> float:
    """Tomorrow's variance from today's and today's return, by the module's equations.

    All are in the scaled units of a `Fit`.

    >>> parameters = {"mu": 0.0, "omega": 0.25, "alpha": 0.125, "beta": 0.75}
    >>> next_variance("garch", parameters, variance=1.0, scaled_return=-2.0)
    1.5
    """
    omega, alpha, beta = parameters["omega"], parameters["alpha"], parameters["beta"]
    gamma = 0.0 if model == "garch" else parameters["gamma"]
    shock = scaled_return - parameters["mu"]
    if model != "egarch":
        return omega + (alpha + gamma * (shock < 0)) * shock**2 + beta * variance
    if not variance > 0:
        return math.nan
    z = shock / math.sqrt(variance)
    news = alpha * (abs(z) - MEAN_ABSOLUTE_NORMAL) + gamma * z
    return math.exp(min(omega + news + beta * math.log(variance), _MAX_LOG_VARIANCE))


def daily_vols(
    model: str, parameters: dict[str, float], scale: float, variance: float, returns: Floats
) -> Floats:
    """The daily volatility forecast before the first return, then after each one.

    `parameters`, `scale` and `variance` (its next_variance) are a `Fit`'s. The log returns and the
    volatilities are decimal. A missing return (NaN) leaves the forecast as it was. After
    one beyond ten standard deviations, the forecast is at most that return's size and 15% a day,
    but never less than ten would give.

    >>> parameters = {"mu": 0.0, "omega": 0.25, "alpha": 0.125, "beta": 0.75}
    >>> daily_vols("garch", parameters, PERCENT, 1.0, np.array([-0.02, np.nan])).round(4).tolist()
    [0.01, 0.0122, 0.0122]
    """
    variances = [variance]
    for value in returns:
        if not math.isnan(value):
            variance = _bounded_variance(model, parameters, variance, scale, value)
        variances.append(variance)
    return np.sqrt(variances) / scale


def _bounded_variance(
    model: str, parameters: dict[str, float], variance: float, scale: float, value: float
) -> float:
    """The model's own next variance, unless a crash makes it explode or collapse."""
    published = next_variance(model, parameters, variance, scale * value)
    if not (scale * value) ** 2 > _LARGEST_SHOCK**2 * variance > 0:
        return published
    shock = math.copysign(_LARGEST_SHOCK * math.sqrt(variance), value)
    least = next_variance(model, parameters, variance, shock)
    return max(least, min(published, (scale * min(abs(value), _LARGEST_AFTER_SHOCK)) ** 2))
