"""What is expected of a surface before the day's quotes: from GARCH, and from earlier days.

Five factors last from day to day: the short and long log volatility, skew, bend and yield. They
drift back to usual values, the volatilities to ones set by GARCH and recent returns. Each day's own
quotes leave evidence on them, as five independent readings of unit variance, and a Kalman filter
gathers the evidence of the last MEMORY sessions. The filter starts afresh for each day, so that
nothing older counts.
"""

import math
from typing import NamedTuple

import numpy as np
import polars as pl
from numba import njit

from gregas.quant.markets import Market
from gregas.quant.support.arrays import Floats, Integers

MEMORY = 21  # sessions
SIZE = 5

_UNKNOWN_VOL = 0.35
_GARCH_SHARE = (
    0.55,
    0.25,
)  # in the usual short and long log volatility; recent returns are the rest
_USUAL_SHAPE = {
    False: (-0.15, -0.95),
    True: (-0.55, -0.95),
}  # skew and bend of a share, of an index
_SPREADS = (0.3, 0.25, 0.3, 0.3, 0.025)  # of each factor about its usual value
_DAILY_MOVES = (0.06, 0.025, 0.04, 0.04, 0.003)
_LEVEL_CORRELATION = 0.75
_UNKNOWN_VOL_SPREAD = 1.0
_SURPRISE = 20.0  # a chi-square of five readings that chance gives once in 800 days

_SHORT_YEARS = 0.25  # over which the short volatility gives way to the long
_DEVIATIONS = (0.05, 0.15, 0.15)  # of an expiry's level, skew and bend from the factors'
_DEVIATION_REACH = 1.5  # in log time
_NEAR_YEARS = 5 / 252  # nearer than this, one event is much of the variance left
_BASIS_WANDER = {True: 0.003, False: 0.01}  # in a year; less where strikes follow dividends


class Belief(NamedTuple):
    """A normal law of the lasting factors for each day."""

    mean: Floats
    covariance: Floats


def usual(days: pl.DataFrame, market: Market) -> Belief:
    """From underlying, garch_vol and recent_vol, either of which may be null."""
    garch = pl.coalesce("garch_vol", "recent_vol", _UNKNOWN_VOL).log()
    recent = pl.coalesce("recent_vol", "garch_vol", _UNKNOWN_VOL).log()
    is_index = pl.col("underlying").is_in(sorted(market.indices))
    columns = [share * garch + (1 - share) * recent for share in _GARCH_SHARE] + [
        pl.when(is_index).then(of_index).otherwise(of_share)
        for of_share, of_index in zip(_USUAL_SHAPE[False], _USUAL_SHAPE[True], strict=True)
    ]
    mean = np.zeros((days.height, SIZE))
    mean[:, :-1] = days.select(each.alias(str(i)) for i, each in enumerate(columns)).to_numpy()
    covariance = np.tile(_covariance(_SPREADS), (days.height, 1, 1))
    covariance[~_has_vol(days), :2, :2] += _UNKNOWN_VOL_SPREAD**2
    return Belief(mean, covariance)


def readings(prior: Belief, mean: Floats, precision: Floats) -> Floats:
    """The evidence that took `prior` to this posterior: rows of five loadings and a value."""
    prior_precision = np.linalg.inv(prior.covariance)
    strengths, directions = np.linalg.eigh(precision - prior_precision)
    pull = (precision @ mean[..., None] - prior_precision @ prior.mean[..., None])[..., 0]
    is_told = strengths > 1e-6
    roots = np.sqrt(np.where(is_told, strengths, 1.0))
    values = (directions * pull[..., None]).sum(axis=1) / roots
    loadings = directions.transpose(0, 2, 1) * roots[..., None]
    return np.concatenate([loadings, values[..., None]], axis=2) * is_told[..., None]


def recalled(
    history: pl.DataFrame, first: Integers, today: Integers, market: Market
) -> tuple[Belief, Floats]:
    """What rows `first` to `today` of `history` say: before today's evidence, and the mean after.

    `history` is sorted, with the columns of `usual`, date, shock, quotes_used and readings.
    """
    expected = usual(history, market)
    dates = history["date"]
    before = Belief(np.empty((today.size, SIZE)), np.empty((today.size, SIZE, SIZE)))
    after = np.empty((today.size, SIZE))
    _filter(
        *(np.array(each, dtype=np.int64) for each in (first, today)),
        market.count_sessions(dates.shift(fill_value=dates.min()), dates),
        *expected,
        np.array(_has_vol(history)),
        np.array(history["shock"], dtype=np.float64),
        np.array(history["quotes_used"], dtype=np.float64),
        np.array(history["readings"].list.explode(), dtype=np.float64).reshape(-1, SIZE, SIZE + 1),
        _covariance(_DAILY_MOVES),
        np.sqrt(1 - (np.array(_DAILY_MOVES) / _SPREADS) ** 2),
        *before,
        after,
    )
    return before, after


def deviations(years: Floats, place: Integers, market: Market) -> dict[str, Floats]:
    """How each expiry follows the factors and the one before it. A day's first has `place` 0."""
    earlier = np.where(place > 0, np.roll(years, 1), 0.0)
    closeness = ((earlier + _NEAR_YEARS) / (years + _NEAR_YEARS)) ** (1 / _DEVIATION_REACH)
    closeness *= place > 0
    size, earlier_size = (1 + 4 * _NEAR_YEARS / (each + _NEAR_YEARS) for each in (years, earlier))
    link, spread = np.empty((2, years.size, 4))
    link[:, :3] = (closeness * size / earlier_size)[:, None]
    spread[:, :3] = np.outer(size * np.sqrt(1 - closeness**2), _DEVIATIONS)
    link[:, 3] = place > 0
    spread[:, 3] = _BASIS_WANDER[market.protects_dividends] * np.sqrt(years - earlier)
    shortness = -np.expm1(-years / _SHORT_YEARS) * _SHORT_YEARS / years
    return {"shortness": shortness, "link": link, "spread": spread}


def _has_vol(days: pl.DataFrame) -> np.ndarray:
    return (days["garch_vol"].is_not_null() | days["recent_vol"].is_not_null()).to_numpy()


def _covariance(spreads: tuple[float, ...]) -> Floats:
    correlation = np.eye(SIZE)
    correlation[0, 1] = correlation[1, 0] = _LEVEL_CORRELATION
    return correlation * np.outer(spreads, spreads)


@njit(cache=True, nogil=True, error_model="numpy")
def _update(prior: Floats, evidence: Floats, state: Floats, gain: Floats) -> float:
    """Put in `state` the law after the evidence, and return the evidence's chi-square.

    A law is its covariance with the mean as one more row.
    """
    for i in range(SIZE + 1):
        for j in range(SIZE):
            state[i, j] = prior[i, j]
    surprise = 0.0
    for k in range(SIZE):
        variance = 1.0
        for i in range(SIZE + 1):
            gain[i] = 0.0
            for j in range(SIZE):
                gain[i] += state[i, j] * evidence[k, j]
        for i in range(SIZE):
            variance += gain[i] * evidence[k, i]
        gain[SIZE] -= evidence[k, SIZE]
        surprise += gain[SIZE] ** 2 / variance
        for i in range(SIZE + 1):
            share = gain[i] / variance
            for j in range(SIZE):
                state[i, j] -= share * gain[j]
    return surprise


@njit(cache=True, nogil=True, error_model="numpy")
def _filter(
    first: Integers,
    today: Integers,
    gaps: Integers,
    usual_mean: Floats,
    usual_covariance: Floats,
    has_vol: np.ndarray,
    shocks: Floats,
    quotes_used: Floats,
    evidence: Floats,
    daily_moves: Floats,
    persistence: Floats,
    means: Floats,
    covariances: Floats,
    updated_means: Floats,
) -> None:
    prior, state = np.zeros((SIZE + 1, SIZE)), np.zeros((SIZE + 1, SIZE))
    gain, kept = np.zeros(SIZE + 1), np.zeros(SIZE)
    for day in range(today.size):
        for row in range(first[day], today[day] + 1):
            is_first = row == first[day]
            for i in range(SIZE):
                kept[i] = 0.0 if is_first else math.pow(persistence[i], gaps[row])
                anchor = usual_mean[row if is_first else row - 1, i]
                if i < 2 and not (is_first or (has_vol[row] and has_vol[row - 1])):
                    kept[i], anchor = 1.0, usual_mean[row, i]  # nothing to drift back to
                prior[SIZE, i] = usual_mean[row, i] + kept[i] * (state[SIZE, i] - anchor)
            for i in range(SIZE):
                for j in range(SIZE):
                    # Volatility moves more on a day when the spot does.
                    days = gaps[row] + (max(shocks[row] - 1, 0.0) / 2 if i < 2 else 0.0)
                    moved = kept[i] * kept[j] * state[i, j] + daily_moves[i, j] * days
                    prior[i, j] = usual_covariance[row, i, j] if is_first else moved
            surprise = _update(prior, evidence[row], state, gain) / _SURPRISE
            if surprise > 1:
                # Many quotes that agree are a jump. A few are a bad print, and are left out.
                is_jump = quotes_used[row] > min(surprise, 4.0)
                for i in range(SIZE + 1):
                    for j in range(SIZE):
                        prior[i, j] *= 4 * surprise if is_jump and i < SIZE else 1.0
                        state[i, j] = prior[i, j]
                if is_jump:
                    _update(prior, evidence[row], state, gain)
        for i in range(SIZE):
            means[day, i], updated_means[day, i] = prior[SIZE, i], state[SIZE, i]
            for j in range(SIZE):
                covariances[day, i, j] = prior[i, j]
