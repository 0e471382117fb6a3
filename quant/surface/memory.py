"""What earlier days say of today's factors.

Each day's own quotes leave evidence on the lasting factors, as independent readings of unit
variance. A Kalman filter gathers that of the last MEMORY sessions, while the factors drift back to
their usual values. It starts afresh for each day, so that nothing older counts.
"""

import math

import numpy as np
import polars as pl
from numba import njit

from gregas.quant.markets import Market
from gregas.quant.support.arrays import Flags, Floats, Integers
from gregas.quant.support.kernels import cached
from gregas.quant.surface.factors import SIZE, VOLS, Belief, daily_change, has_vol, usual

MEMORY = 21  # sessions

_NO_EVIDENCE = 1e-6  # a precision that is only rounding
_SURPRISE = 22.0  # a chi-square of six readings that chance gives once in 800 days
_JUMP_QUOTES = 4.0  # more than this many that agree are never bad prints
_JUMP_WIDENING = 4.0


def readings(prior: Belief, mean: Floats, precision: Floats) -> Floats:
    """The evidence that took `prior` to this posterior: rows of loadings, then a value."""
    prior_precision = np.linalg.inv(prior.covariance)
    strengths, directions = np.linalg.eigh(precision - prior_precision)
    pull = (precision @ mean[..., None] - prior_precision @ prior.mean[..., None])[..., 0]
    is_told = strengths > _NO_EVIDENCE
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
    persistence, daily_moves = daily_change()
    dates = history["date"]
    before = Belief(np.empty((today.size, SIZE)), np.empty((today.size, SIZE, SIZE)))
    after = np.empty((today.size, SIZE))
    _filter(
        first,
        today,
        market.count_sessions(dates.shift(fill_value=dates.min()), dates),
        expected.mean,
        expected.covariance,
        np.array(has_vol(history)),
        np.array(history["shock"], dtype=np.float64),
        np.array(history["quotes_used"], dtype=np.float64),
        np.array(history["readings"].list.explode(), dtype=np.float64).reshape(-1, SIZE, SIZE + 1),
        persistence,
        daily_moves,
        before.mean,
        before.covariance,
        after,
    )
    return before, after


@njit(error_model="numpy")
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
        surprise += gain[SIZE] * gain[SIZE] / variance
        for i in range(SIZE + 1):
            share = gain[i] / variance
            for j in range(SIZE):
                state[i, j] -= share * gain[j]
    return surprise


@cached(error_model="numpy")
def _filter(
    first: Integers,
    today: Integers,
    gaps: Integers,
    usual_mean: Floats,
    usual_covariance: Floats,
    is_anchored: Flags,
    shocks: Floats,
    quotes_used: Floats,
    evidence: Floats,
    persistence: Floats,
    daily_moves: Floats,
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
                if i < VOLS and not (is_first or (is_anchored[row] and is_anchored[row - 1])):
                    kept[i], anchor = 1.0, usual_mean[row, i]  # nothing to drift back to
                prior[SIZE, i] = usual_mean[row, i] + kept[i] * (state[SIZE, i] - anchor)
            for i in range(SIZE):
                for j in range(SIZE):
                    # Volatility moves more on a day when the spot does.
                    days = gaps[row] + (max(shocks[row] - 1, 0.0) / 2 if i < VOLS else 0.0)
                    moved = kept[i] * kept[j] * state[i, j] + daily_moves[i, j] * days
                    prior[i, j] = usual_covariance[row, i, j] if is_first else moved
            surprise = _update(prior, evidence[row], state, gain) / _SURPRISE
            if surprise > 1:
                # Many quotes that agree are a jump. A few are a bad print, and are left out.
                is_jump = quotes_used[row] > min(surprise, _JUMP_QUOTES)
                for i in range(SIZE + 1):
                    for j in range(SIZE):
                        prior[i, j] *= _JUMP_WIDENING * surprise if is_jump and i < SIZE else 1.0
                        state[i, j] = prior[i, j]
                if is_jump:
                    _update(prior, evidence[row], state, gain)
        for i in range(SIZE):
            means[day, i], updated_means[day, i] = prior[SIZE, i], state[SIZE, i]
            for j in range(SIZE):
                covariances[day, i, j] = prior[i, j]
