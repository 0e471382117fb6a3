"""The step that makes any fitted smiles free of arbitrage, whatever the solver returned."""

import numpy as np

from gregas.quant.support.arrays import Floats, Integers
from gregas.quant.surface.surface import MAX_WING

_HALVINGS = 30
_MIN_GROWTH = 1 + 1e-6  # of theta from one expiry to the next, so that rounding cannot undo it


def admissible(
    theta: Floats, rho: Floats, psi: Floats, place: Integers
) -> tuple[Floats, Floats, Floats]:
    """Theta, rho and psi within the conditions of `smile` and `surface`; unchanged if they were.

    Each day's expiries are consecutive and in order, and `place` counts them from zero. Going
    outwards, theta and the wings are raised to the previous expiry's. Wings that are then too
    steep move back towards the previous expiry's, which are always allowed.
    """
    theta, wings = theta.copy(), psi * np.array([1 + rho, 1 - rho])
    for number in range(place.max(initial=-1) + 1):
        rows = np.flatnonzero(place == number)
        least, max_psi = np.zeros((2, rows.size)), np.full(rows.size, np.inf)
        if number:
            theta[rows] = np.maximum(theta[rows], theta[rows - 1] * _MIN_GROWTH)
            least = wings[:, rows - 1]
            max_psi = least.mean(axis=0) * theta[rows] / theta[rows - 1]
        wings[:, rows] = np.maximum(wings[:, rows], least)
        is_steep = ~_is_allowed(wings[:, rows], theta[rows], max_psi)
        if is_steep.any():
            steep = rows[is_steep]
            wings[:, steep] = _furthest_allowed(
                least[:, is_steep], wings[:, steep], theta[steep], max_psi[is_steep]
            )
    right, left = wings
    return theta, (right - left) / (right + left), (right + left) / 2


def _is_allowed(wings: Floats, theta: Floats, max_psi: Floats) -> np.ndarray:
    psi, steeper = wings.mean(axis=0), wings.max(axis=0)
    return np.asarray((psi <= max_psi) & (psi * steeper <= 4 * theta) & (steeper <= MAX_WING))


def _furthest_allowed(allowed: Floats, refused: Floats, theta: Floats, max_psi: Floats) -> Floats:
    for _ in range(_HALVINGS):
        middle = (allowed + refused) / 2
        is_allowed = _is_allowed(middle, theta, max_psi)
        allowed = np.where(is_allowed, middle, allowed)
        refused = np.where(is_allowed, refused, middle)
    return allowed
