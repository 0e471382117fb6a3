"""Smiles as time and a scenario leave them.

Their eSSVI parameters are kept free of all arbitrage. A smile's wings follow those parameters, as
`quant.surface.wings` describes: with none between strikes, and a floor between close expiries.

A violent scenario can still put a calendar spread below zero, by about a basis point of the spot.
"""

import numpy as np

from gregas.quant.support.arrays import Floats
from gregas.quant.surface import Smile
from gregas.quant.surface.surface import MAX_WING
from gregas.quant.surface.surface import smiles_of as smiles_of

# The parts of a surface's move, which `history` describes.
PARTS = 4
LEVEL, LEFT, RIGHT, BASIS = range(PARTS)
# Of today's slope. A flat wing at a short expiry would flatten every longer one.
_FLATTEST_WING = 0.25


def aged(smile: Smile, years_left: Floats) -> Smile:
    """With less time to run, and the same volatility, rate, yield and shape in deviations."""
    share = years_left / np.where(smile.years > 0, smile.years, 1.0)
    return smile._replace(
        years=years_left,
        forward=smile.spot * (smile.forward / smile.spot) ** share,
        discount=smile.discount**share,
        theta=smile.theta * share,
        psi=smile.psi * np.sqrt(share),
    )


def moved(smile: Smile, surface: Floats, rates: Floats) -> Smile:
    """Scenarios by expiries, from one surface's smiles in order of time. The spot stays.

    `surface` and `rates` are moves as `history` measures them, for the same expiries.
    """
    root = np.sqrt(smile.theta)
    growth = np.exp(surface[..., LEVEL] / 2)
    left, right = (
        growth * np.maximum(wing + root * surface[..., part], _FLATTEST_WING * wing)
        for part, wing in (
            (LEFT, smile.psi * (1 - smile.rho)),
            (RIGHT, smile.psi * (1 + smile.rho)),
        )
    )
    theta, left, right = _without_arbitrage(smile.theta * growth * growth, left, right)
    psi = (left + right) / 2
    accrued = rates * smile.years
    rho = (right - left) / np.where(psi > 0, 2 * psi, 1.0)
    return Smile(
        years=np.broadcast_to(smile.years, theta.shape),
        spot=np.broadcast_to(smile.spot, theta.shape),
        forward=smile.forward * np.exp(accrued + surface[..., BASIS] * (smile.years > 0)),
        discount=smile.discount * np.exp(-accrued),
        theta=theta,
        rho=rho,
        psi=psi,
    ).with_wings(smile.wings and smile.wings.in_scenarios(theta, rho, psi))


def _without_arbitrage(theta: Floats, left: Floats, right: Floats) -> tuple[Floats, Floats, Floats]:
    """Change only what breaks the conditions that `quant.surface` states, from the short end on.

    Theta and both wings are raised to those of the expiry before. The wings are then drawn back
    towards that expiry's, which meet every upper limit, just far enough to meet them too. Each
    limited quantity is convex along that line, so its chord tells how far is safe.
    """
    theta = np.maximum.accumulate(theta, axis=1)
    wings = np.array([left, right])
    before, theta_before = np.zeros(wings.shape[:2]), np.zeros(len(theta))
    for expiry in range(theta.shape[1]):
        wanted, own = np.maximum(wings[..., expiry], before), theta[:, expiry]
        start, end = _limited(before), _limited(wanted)
        with np.errstate(divide="ignore", invalid="ignore"):
            most_psi = np.where(theta_before > 0, start[0] * own / theta_before, np.inf)
            limits = np.array([most_psi, np.full(own.size, MAX_WING), 4 * own])
            reach = np.where(end > limits, (limits - start) / (end - start), 1.0)
        share = np.fmax(reach.min(axis=0, initial=1.0), 0.0)  # zero for NaN
        wings[..., expiry] = before = before + share * (wanted - before)
        theta_before = own
    return theta, wings[0], wings[1]


def _limited(wings: Floats) -> Floats:
    """psi, psi (1 + |rho|) and their product."""
    psi, steeper = (wings[0] + wings[1]) / 2, np.maximum(wings[0], wings[1])
    return np.array([psi, steeper, psi * steeper])
