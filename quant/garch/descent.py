"""A quasi-Newton search under linear constraints, for a start with a known curvature.

scipy's SLSQP takes the same kind of step, but cannot be told the curvature and spends most of a
small problem in Python. This gives up wherever the going is rough, and leaves that to SLSQP.
"""

from collections.abc import Callable

import numpy as np
import scipy

from gregas.quant.support.arrays import Floats

_MAX_STEPS = 25
_MAX_HALVINGS = 4
_SETTLED = 1e-10  # the gain that one more step promises
_ENOUGH = 0.1  # of the gain that the slope promises
_MIN_CURVATURE = 0.2  # of that expected; with less, the function may have other minima

Objective = Callable[[Floats], tuple[float, Floats]]  # the value and its gradient


def descend(
    objective: Objective, x: Floats, hessian: Floats, a: Floats, b: Floats
) -> Floats | None:
    """The minimum near `x` among the points with a x >= b, or None."""
    value, gradient = objective(x)
    for _ in range(_MAX_STEPS):
        step = _step(hessian, gradient, a, b - a @ x)
        if step is None:
            return None
        if -gradient @ step < _SETTLED:
            return x + step
        for _ in range(_MAX_HALVINGS):
            new_value, new_gradient = objective(x + step)
            if new_value <= value + _ENOUGH * (gradient @ step):
                break
            step /= 2
        else:
            return None
        seen, expected = new_gradient - gradient, hessian @ step
        curvature, expected_curvature = seen @ step, expected @ step
        if curvature < _MIN_CURVATURE * expected_curvature:
            share = (1 - _MIN_CURVATURE) * expected_curvature / (expected_curvature - curvature)
            seen, curvature = (
                expected + share * (seen - expected),
                _MIN_CURVATURE * expected_curvature,
            )
        hessian = hessian + seen[:, None] * (seen / curvature)
        hessian -= expected[:, None] * (expected / expected_curvature)
        x, value, gradient = x + step, new_value, new_gradient
    return None


def _step(hessian: Floats, gradient: Floats, a: Floats, least: Floats) -> Floats | None:
    """The d with a d >= least that minimises gradient d + d hessian d / 2 (Lawson and Hanson)."""
    lower, fault = scipy.linalg.lapack.dpotrf(hessian, lower=True)
    if fault:
        return None
    root, _ = scipy.linalg.lapack.dtrtri(lower, lower=True)
    step: Floats = -(root @ gradient) @ root
    shortfall = least - a @ step
    if shortfall.max() <= 0:
        return step
    if not np.isfinite(shortfall).all():
        return None
    system, target = np.vstack([root @ a.T, shortfall]), np.zeros(step.size + 1)
    target[-1] = 1.0
    try:
        residual = system @ scipy.optimize.nnls(system, target)[0] - target
    except RuntimeError:  # its limit of iterations
        return None
    return step - residual[:-1] / residual[-1] @ root if residual[-1] < 0 else None
