"""Lets the expiries of a liquid day leave their eSSVI smiles, as far as their quotes ask."""

import numpy as np
import polars as pl
import scipy

from gregas.quant.support.arrays import Flags, Floats, Integers
from gregas.quant.support.threads import in_slices
from gregas.quant.surface import grid, noise, tilting
from gregas.quant.surface.chains import Solution, records, spans
from gregas.quant.surface.smile import Smile
from gregas.quant.surface.solver import BOOK, OPENING_GAP, TRADE, TRADE_GAP, Records
from gregas.quant.surface.wings import Wings

LIQUID_QUOTES = 30  # used in a day; with fewer, its smiles stay eSSVI's
_THETAS = (1e-5, 2.0)  # the total variances that the grid can hold
_DAYS_PER_SLICE = 20

# The shapes that tilt a density, by deviations from the forward. Their sizes are logs of density.
_REACH = 7.0
_BUMPS, _BUMP_REACH, _BUMP_WIDTH = 9, 1.5, 1.0  # in asinh(deviations / 2); the width in spacings
_MIDDLE_SIZE, _WING_SIZE, _TAIL_SIZE = 0.05, 0.1, 0.15
_LIKENESS = 6.0  # the distance in log time over which expiries cease to be alike

_BOUND_NOISE = 0.1  # of a bid or an ask as a bound, as a share of the noise of a tight book


def fit_wings(smiles: Smile, place: Integers, solution: Solution) -> Wings | None:
    """For the `smiles` of the solution's expiries; None if no day is liquid."""
    is_held = (smiles.theta > _THETAS[0]) & (smiles.theta < _THETAS[1]) & (smiles.forward > 0)
    day, counts, used = (
        solution.expiries[it].to_numpy() for it in ("day", "quotes", "quotes_used")
    )
    is_liquid = ((np.bincount(day, used) >= LIQUID_QUOTES) & (np.bincount(day, ~is_held) == 0))[day]
    if not is_liquid.any():
        return None
    quotes = _ranges(smiles, solution, is_liquid)
    liquid, place = smiles.take(is_liquid), place[is_liquid]
    starts = np.flatnonzero(place == 0)
    days = records(start=starts, stop=np.append(starts[1:], place.size))
    distance = np.abs(np.log(liquid.years / np.roll(liquid.years, 1)))
    expiries = records(
        **spans(pl.Series(counts[is_liquid])),
        theta=liquid.theta,
        rho=liquid.rho,
        psi=liquid.psi,
        link=(place > 0) * np.exp(-distance / _LIKENESS),
    )
    densities = np.zeros((place.size, grid.POINTS.size))
    shared = expiries, quotes, _shapes(), _REACH, densities
    in_slices(lambda part: tilting.tilt_days(days[part], *shared), days.size, _DAYS_PER_SLICE)
    return Wings.of(
        np.where(is_liquid, np.cumsum(is_liquid) - 1, -1),
        np.column_stack([liquid.theta, liquid.rho, liquid.psi]),
        grid.without_calendar_arbitrage(densities, place),
    )


def _shapes() -> Floats:
    """Bumps that grow away from the money, a parabola for each tail, and a slope."""
    z = np.linspace(-_REACH, _REACH, 561)[:, None]
    centres, spacing = np.linspace(-_BUMP_REACH, _BUMP_REACH, _BUMPS, retstep=True)
    bumps = np.exp(-(((np.arcsinh(z / 2) - centres) / (_BUMP_WIDTH * spacing)) ** 2) / 2)
    tails = np.maximum(z * [-1, 1] - 1, 0) ** 2
    return np.hstack([bumps * (_MIDDLE_SIZE + _WING_SIZE * z * z), _TAIL_SIZE * tails, np.tanh(z)])


def _ranges(smiles: Smile, solution: Solution, is_liquid: Flags) -> Records:
    """What each quote says of its time value: by its trade, by its mid, and by its bid and ask.

    The noise is the solver's, without its allowance for wings that eSSVI cannot follow.
    """
    expiry = np.repeat(np.arange(is_liquid.size), solution.expiries["quotes"].to_numpy())
    quotes, expiry = solution.quotes[is_liquid[expiry]], expiry[is_liquid[expiry]]
    smile, day = smiles.take(expiry), solution.expiries["day"].to_numpy()[expiry]
    forward, sign = smile.forward * smile.discount / smile.spot, quotes["sign"]
    moneyness = quotes["strike"] / forward
    deviation = np.sqrt(smile.total_variance(np.log(moneyness)))
    d1 = deviation / 2 - np.log(moneyness) / deviation
    delta = sign * forward * scipy.special.ndtr(sign * d1)
    by_log_vol = forward * deviation * np.exp(-d1 * d1 / 2) / np.sqrt(2 * np.pi)

    trade_gap, opening_gap = solution.days["factors"][:, [TRADE_GAP, OPENING_GAP]][day].T
    late = delta * (trade_gap + opening_gap * quotes["age"])
    payoff = np.maximum(sign * (forward - quotes["strike"]), 0.0)
    is_two_sided = quotes["low"][:, BOOK] == quotes["high"][:, BOOK]

    timing = quotes["spot_noise"].T * delta**2 + np.outer(np.square(noise.VOL_NOISE), by_log_vol**2)
    tick, exercise = quotes["tick_noise"], (quotes["exercise_noise"] * delta**2) ** 2
    trade, mid = (timing + quotes["noise"].T) * solution.days["scales"][day].T + tick
    bound = _BOUND_NOISE**2 * (timing[BOOK] + quotes["noise"][:, TRADE] + tick)
    # A bound gives a little, so it is set that much inside the bid or the ask.
    room = quotes["half_spread"] - np.sqrt(bound)
    room = np.where(is_two_sided, np.maximum(room, 0.0), room)

    def ends(name: str, side: float) -> Floats:
        traded, book = quotes[name].T
        prices = [traded - late, np.where(is_two_sided, book, side * np.inf), book + side * room]
        return ((np.array(prices) - payoff) / forward).T

    cell, across = grid.cells_of(moneyness)
    return records(
        cell=cell,
        across=across,
        low=ends("low", -1.0),
        high=ends("high", 1.0),
        noise=((np.array([trade, mid, bound]) + exercise) / forward**2).T,
    )
