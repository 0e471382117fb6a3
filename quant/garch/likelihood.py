"""Finds the maximum for `arch` to confirm or to start from, and gives the standard errors.

`arch` differentiates its likelihood numerically, in Python, which is nearly all the cost of a fit.
Here the same normal likelihood is compiled with its exact gradient. Parameters are always
(mu, omega, alpha, gamma, beta), and `free` picks those that a model has.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import scipy

from gregas.quant.garch.descent import descend
from gregas.quant.support.arrays import Floats
from gregas.quant.support.kernels import compiled

MEAN_ABSOLUTE_NORMAL = math.sqrt(2 / math.pi)

_LOG_VARIANCE_LIMIT = 60.0  # keeps a wild trial point finite
_INSIDE = 1e-10  # arch discards starting values that cross a bound by rounding
# Returns that hardly cluster have several maxima, and SLSQP's longer steps find higher ones.
_CLEAR_GAIN = 15.0
_DAYS_PER_LOG = 16  # variances multiplied before their log is taken; more could overflow
_NO_GRADIENT, _NO_SCORES = np.empty(0), np.empty((0, 5))


@compiled
def _negative_log_likelihood(
    is_egarch: bool,
    values: Floats,
    returns: Floats,
    backcast: float,
    gradient: Floats,
    scores: Floats,
) -> float:
    """Without its constant. `values` lack gamma if there are four.

    Fills `gradient` and, with each day's part of it, `scores`, unless they are empty.
    """
    has_gamma = values.size == 5
    mu, omega, alpha, beta = values[0], values[1], values[2], values[-1]
    gamma = values[3] if has_gamma else 0.0
    # The state is the variance or, for EGARCH, its log; d_x is its derivative by x.
    if is_egarch:
        state = omega + beta * math.log(backcast)
        d_alpha, d_gamma, d_beta = 0.0, 0.0, math.log(backcast)
    else:
        state = omega + (alpha + gamma / 2 + beta) * backcast
        d_alpha, d_gamma, d_beta = backcast, backcast / 2, backcast
    d_mu, d_omega, total, product = 0.0, 1.0, 0.0, 1.0
    of_mu = of_omega = of_alpha = of_gamma = of_beta = 0.0
    for day in range(returns.size):
        shock = returns[day] - mu
        if is_egarch:
            state = min(max(state, -_LOG_VARIANCE_LIMIT), _LOG_VARIANCE_LIMIT)
            root_precision = math.exp(-state / 2)
            z, precision = shock * root_precision, root_precision * root_precision
            total += state + z * z
            by_state = (1 - z * z) / 2
            size, sign = abs(z) - MEAN_ABSOLUTE_NORMAL, z
            slope = gamma + (alpha if z > 0 else -alpha)
            memory, by_mu = beta - slope * z / 2, -slope * root_precision
        else:
            state = max(state, 1e-12)
            precision, size = 1 / state, shock * shock
            total, product = total + size * precision, product * state
            if day % _DAYS_PER_LOG == 0:
                total, product = total + math.log(product), 1.0
            by_state = (1 - size * precision) * precision / 2
            sign = size if shock < 0 else 0.0
            memory, by_mu = beta, -2 * shock * (alpha + (gamma if shock < 0 else 0.0))
        if gradient.size:
            of_mu += by_state * d_mu - shock * precision
            of_omega += by_state * d_omega
            of_alpha += by_state * d_alpha
            of_gamma += by_state * d_gamma
            of_beta += by_state * d_beta
            if scores.size:
                scores[day, 0] = by_state * d_mu - shock * precision
                scores[day, 1] = by_state * d_omega
                scores[day, 2] = by_state * d_alpha
                scores[day, 3] = by_state * d_gamma
                scores[day, 4] = by_state * d_beta
            d_mu, d_omega = by_mu + memory * d_mu, 1 + memory * d_omega
            d_alpha, d_gamma = size + memory * d_alpha, sign + memory * d_gamma
            d_beta = state + memory * d_beta
        state = omega + alpha * size + gamma * sign + beta * state
    if gradient.size:
        gradient[0], gradient[1], gradient[2], gradient[3] = of_mu, of_omega, of_alpha, of_gamma
        gradient[-1] = of_beta
    return (total + math.log(product)) / 2


@dataclass(frozen=True)
class Likelihood:
    model: str
    returns: Floats  # scaled
    backcast: float  # the variance before the first day

    @property
    def free(self) -> list[int]:
        return [0, 1, 2, 4] if self.model == "garch" else [0, 1, 2, 3, 4]

    def maximise(
        self, bounds: list[tuple[float, float]], a: Floats, b: Floats
    ) -> tuple[Floats, bool]:
        """mu and the variance parameters x within `bounds` and a x >= b; and if they converged."""
        limits = np.array([(-np.inf, np.inf), *bounds])
        a = np.column_stack([np.zeros(b.size), a])
        start, gain = self._best_of_grid()
        best = self._climb(start, limits, a, b) if gain > _CLEAR_GAIN else None
        if best is not None:
            return np.clip(best, limits[:, 0], limits[:, 1]), True
        days = self.returns.size

        def per_day(values: Floats) -> tuple[float, Floats]:
            value, gradient = self._evaluate(values)
            return value / days, gradient / days

        found = scipy.optimize.minimize(
            per_day,
            start,
            jac=True,
            method="SLSQP",
            bounds=limits,
            constraints={"type": "ineq", "fun": lambda x: a @ x - b - _INSIDE, "jac": lambda x: a},
            tol=1e-12,
        )
        return np.clip(found.x, limits[:, 0], limits[:, 1]), found.success

    def _climb(self, start: Floats, limits: Floats, a: Floats, b: Floats) -> Floats | None:
        """The scores' outer product estimates the curvature, which halves the steps needed."""
        scores, sides = np.empty((self.returns.size, 5)), np.eye(start.size)
        self._evaluate(start, scores)
        information = (scores.T @ scores)[self.free][:, self.free]
        rows = np.concatenate([a, sides, -sides])
        least = np.concatenate([b + _INSIDE, limits[:, 0], -limits[:, 1]])
        is_limit = np.isfinite(least)
        return descend(self._evaluate, start, information, rows[is_limit], least[is_limit])

    def log_at(self, values: Floats) -> float:
        return -self._evaluate(values)[0] - self.returns.size * math.log(2 * math.pi) / 2

    def p_values(self, values: Floats) -> Floats:
        """Two-sided, from the robust (Bollerslev-Wooldridge) covariance that `arch` reports."""
        scores = np.empty((self.returns.size, 5))
        steps = np.diag(1e-5 * np.maximum(np.abs(values), 0.01))
        hessian = np.array(
            [
                (self._evaluate(values + step)[1] - self._evaluate(values - step)[1])
                / (2 * step.sum())
                for step in steps
            ]
        )
        self._evaluate(values, scores)
        try:
            inverse = np.linalg.inv((hessian + hessian.T) / 2)
        except np.linalg.LinAlgError:
            return np.full(values.size, np.nan)
        days, sums = self.returns.size, np.ones(self.returns.size) @ scores
        spread = (scores.T @ scores - np.outer(sums, sums) / days) * days / (days - 1)
        spread = spread[self.free][:, self.free]
        return 2 * scipy.special.ndtr(
            -np.abs(values) / np.sqrt(np.diag(inverse @ spread @ inverse))
        )

    def _evaluate(self, values: Floats, scores: Floats = _NO_SCORES) -> tuple[float, Floats]:
        gradient, is_egarch = np.empty(values.size), self.model == "egarch"
        terms = (is_egarch, values, self.returns, self.backcast)
        return _negative_log_likelihood(*terms, gradient, scores), gradient

    def _best_of_grid(self) -> tuple[Floats, float]:
        """A starting point, and its log-likelihood less that of a constant variance."""
        mean, variance = self.returns.mean(), self.returns.var()
        is_egarch = self.model == "egarch"
        gammas = {"garch": (0.0,), "gjr": (0.01, 0.1), "egarch": (-0.1, 0.0)}[self.model]
        level = math.log(variance) if is_egarch else variance
        grid = []
        for alpha, gamma, kept in itertools.product((0.01, 0.05, 0.2), gammas, (0.5, 0.9, 0.98)):
            beta = kept if is_egarch else kept - alpha - gamma / 2
            grid.append(np.array([mean, (1 - kept) * level, alpha, gamma, beta]))
        terms = (self.returns, self.backcast, _NO_GRADIENT, _NO_SCORES)
        values = [_negative_log_likelihood(is_egarch, theta, *terms) for theta in grid]
        best, constant = int(np.argmin(values)), self.returns.size * (math.log(variance) + 1) / 2
        return grid[best][self.free], constant - values[best]
