"""Backtest statistics, and their finite-sample p-values for a single time series.

`rate` is the nominal exception rate, 1 - confidence. Transitions are counted as n_ij: days with
state j after a day with state i, where 1 is an exception.
"""

from functools import lru_cache

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from gregas.quant.support.arrays import Floats

BASEL_YELLOW = 0.95  # cumulative binomial probabilities at which the zones start
BASEL_RED = 0.9999
TIE = 1e-9  # statistics this close are equal, and both count toward a p-value
NEGLIGIBLE = 1e-15  # binomial mass left out of an enumeration
SIMULATIONS = 9_999


def _best_log_likelihood(misses: ArrayLike, hits: ArrayLike) -> Floats:
    total = np.maximum(np.add(misses, hits), 1)
    return scipy.special.xlogy(misses, misses / total) + scipy.special.xlogy(hits, hits / total)


def coverage_lr(observations: ArrayLike, exceptions: ArrayLike, rate: ArrayLike) -> Floats:
    """Kupiec's proportion of failures, which is Christoffersen's unconditional coverage."""
    misses = np.subtract(observations, exceptions)
    nominal = scipy.special.xlogy(exceptions, rate) + scipy.special.xlog1py(
        misses, np.negative(rate)
    )
    return np.maximum(2 * (_best_log_likelihood(misses, exceptions) - nominal), 0.0)


def independence_lr(n00: ArrayLike, n01: ArrayLike, n10: ArrayLike, n11: ArrayLike) -> Floats:
    """Christoffersen's first-order Markov chain against independence, with 0 ln 0 = 0."""
    markov = _best_log_likelihood(n00, n01) + _best_log_likelihood(n10, n11)
    independent = _best_log_likelihood(np.add(n00, n10), np.add(n01, n11))
    return np.maximum(2 * (markov - independent), 0.0)


def count_transitions(is_exception: NDArray[np.bool_]) -> tuple[int, int, int, int]:
    """n00, n01, n10 and n11 of one series."""
    n00, n01, n10, n11 = np.bincount(2 * is_exception[:-1] + is_exception[1:], minlength=4)
    return int(n00), int(n01), int(n10), int(n11)


def chi_square_p_value(statistic: ArrayLike) -> Floats:
    """The large-sample p-value on one degree of freedom."""
    return scipy.special.erfc(np.sqrt(np.divide(statistic, 2)))


def coverage_p_value(observations: int, exceptions: int, rate: float) -> float:
    """The binomial probability of a Kupiec statistic at least as large."""
    counts = np.arange(observations + 1)
    statistics = coverage_lr(observations, counts, rate)
    return _tail(
        statistics, scipy.stats.binom.pmf(counts, observations, rate), statistics[exceptions]
    )


def independence_p_value(observations: int, exceptions: int, statistic: float) -> float:
    """The share of all orderings of the same exceptions with a statistic at least as large."""
    return _tail(*_independence_law(observations, exceptions), statistic)


def conditional_coverage_p_value(observations: int, rate: float, statistic: float) -> float:
    """The probability, under a correct VaR, of coverage plus independence at least as large."""
    return _tail(*_conditional_coverage_law(observations, rate), statistic)


def _tail(statistics: Floats, probabilities: Floats, observed: float) -> float:
    return min(float(probabilities[statistics >= observed - TIE].sum()), 1.0)


def _independence_law(observations: int, exceptions: int) -> tuple[Floats, Floats]:
    """Every value of the statistic with its probability, given the number of exceptions.

    The transitions follow from the number of runs of exceptions and the states at the two ends.
    """
    misses = observations - exceptions
    if exceptions == 0 or misses == 0:
        return np.zeros(1), np.ones(1)
    runs, starts, ends = np.meshgrid(np.arange(1, exceptions + 1), (0, 1), (0, 1))
    gaps = runs + 1 - starts - ends
    runs, starts, ends, gaps = (
        x[(gaps >= 1) & (gaps <= misses)] for x in (runs, starts, ends, gaps)
    )
    orderings = _log_choose(exceptions - 1, runs - 1) + _log_choose(misses - 1, gaps - 1)
    return (
        independence_lr(misses - gaps, runs - starts, runs - ends, exceptions - runs),
        np.exp(orderings - _log_choose(observations, exceptions)),
    )


@lru_cache(maxsize=32)
def _conditional_coverage_law(observations: int, rate: float) -> tuple[Floats, Floats]:
    masses = scipy.stats.binom.pmf(np.arange(observations + 1), observations, rate)
    statistics, probabilities = [], []
    for exceptions in np.flatnonzero(masses > NEGLIGIBLE):
        values, shares = _independence_law(observations, int(exceptions))
        statistics.append(values + coverage_lr(observations, exceptions, rate))
        probabilities.append(shares * masses[exceptions])
    return np.concatenate(statistics), np.concatenate(probabilities)


def _log_choose(n: int, k: ArrayLike) -> Floats:
    return -np.log(n + 1) - scipy.special.betaln(np.subtract(n, k) + 1, np.add(k, 1))


def _wait_lr(waits: NDArray[np.int64], rate: float) -> Floats:
    return coverage_lr(waits, 1, rate)


def time_between_failures(is_exception: NDArray[np.bool_], rate: float) -> tuple[float, float]:
    """Haas's statistic, summed over the waits for each exception, and its p-value.

    The chi-square approximation rejects a correct VaR far too often, so the p-value is simulated,
    among correct series of the same length with an exception. Without one, both are NaN.
    """
    waits = np.diff(np.flatnonzero(is_exception), prepend=-1)
    if waits.size == 0:
        return np.nan, np.nan
    statistic = float(_wait_lr(waits, rate).sum())
    simulated = _simulated_waits(is_exception.size, rate)
    return statistic, (1 + int((simulated >= statistic - TIE).sum())) / (1 + SIMULATIONS)


@lru_cache(maxsize=32)
def _simulated_waits(observations: int, rate: float) -> Floats:
    random = np.random.default_rng([observations, round(rate * 1e9)])
    by_wait = _wait_lr(np.arange(1, observations + 1), rate)
    first_wait = scipy.stats.geom.pmf(np.arange(1, observations + 1), rate)
    day = 1 + random.choice(observations, SIMULATIONS, p=first_wait / first_wait.sum())
    statistics = by_wait[day - 1]
    running = np.arange(SIMULATIONS)
    while running.size:
        waits = random.geometric(rate, running.size)
        day[running] += waits
        inside = day[running] <= observations
        running = running[inside]
        statistics[running] += by_wait[waits[inside] - 1]
    return statistics


def shortfall_test(
    loss: Floats, var: Floats, shortfall: Floats, rate: float
) -> tuple[float, float]:
    """Realised over forecast loss beyond the VaR, and the one-sided p-value of so high a ratio.

    A correct forecast has E[(loss - VaR)+] = rate (ES - VaR), so the ratio's expectation is 1. The
    p-value takes excesses to be exponential, which makes their sum a binomial mixture of gammas.
    Days whose shortfall is unknown or not above the VaR are left out; with none left, both are NaN.
    """
    usable = shortfall > var + TIE
    days = int(usable.sum())
    if days == 0:
        return np.nan, np.nan
    total = float((np.maximum(loss - var, 0)[usable] / (shortfall - var)[usable]).sum())
    if total == 0:
        return 0.0, 1.0
    counts = np.arange(1, days + 1)
    p_value = (
        scipy.stats.binom.pmf(counts, days, rate) * scipy.special.gammaincc(counts, total)
    ).sum()
    return total / (days * rate), float(p_value)


def basel_zone(observations: int, exceptions: int, rate: float) -> str:
    """Basel's light. At 99% over 250 days, yellow starts at 5 exceptions and red at 10."""
    probability = scipy.stats.binom.cdf(exceptions, observations, rate)
    # In a short sample even no exception at all is likelier than the yellow threshold.
    if exceptions == 0 or probability < BASEL_YELLOW:
        return "green"
    return "yellow" if probability < BASEL_RED else "red"


def binomial_interval(
    observations: int, exceptions: int, significance: float
) -> tuple[float, float]:
    """The Clopper-Pearson interval of the exception rate.

    scipy's `binomtest` finds these ends by a root search, and differs by up to 5e-13.
    """
    misses, tail = observations - exceptions, significance / 2
    return (
        float(scipy.special.betaincinv(exceptions, misses + 1, tail)) if exceptions else 0.0,
        float(scipy.special.betaincinv(exceptions + 1, misses, 1 - tail)) if misses else 1.0,
    )
