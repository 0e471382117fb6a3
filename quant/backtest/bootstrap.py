"""An interval for a pooled exception rate, from a block bootstrap over dates.

Each resample gives every block of dates a random exponential weight (the Bayesian bootstrap), so
options that fail together, on one day or in one turbulent spell, count as the one event they are.

A plain bootstrap cannot draw a day that the sample lacks, so with rare, clustered exceptions its
interval is far too short, and with none it is [0, 0]. The upper end therefore adds one imaginary
day of average size on which everything fails, and the lower end one on which nothing does. For a
single series in blocks of a day this is exactly the Clopper-Pearson interval.

This makes it cautious: it takes about 370 days to show that a 99% VaR has too few exceptions.
"""

import zlib

import numpy as np
import scipy
from numpy.typing import NDArray

from gregas.quant.support.arrays import Floats
from gregas.quant.support.kernels import compiled, inner

MIN_BLOCKS = 4  # effective ones: with fewer there is no interval


def block_weights(key: str, blocks: int, resamples: int) -> NDArray[np.float32]:
    """A row of weights for each block and a last one for the imaginary day, seeded from `key`."""
    random = np.random.default_rng(zlib.crc32(key.encode()))
    # A weight of exactly zero could leave a resample with no observation.
    return np.maximum(random.standard_exponential((blocks + 1, resamples)), 1e-9).astype(np.float32)


def rate_interval(
    observations: NDArray[np.integer],
    exceptions: NDArray[np.integer],
    days: NDArray[np.integer],
    weights: NDArray[np.float32],
    significance: float,
) -> tuple[Floats, Floats]:
    """The lower and upper ends for each row of counts by block; NaN with too few blocks.

    Args:
        observations, exceptions: Counts, one row per pooled sample and one column per block.
        days: The number of dates behind each row.
        weights: From `block_weights`.
        significance: The share of samples in which the interval may miss the true rate.
    """
    sizes = observations.astype(np.float64)
    total = sizes.sum(axis=1)
    blocks = np.floor(total**2 / np.maximum((sizes**2).sum(axis=1), 1) + 1e-9).astype(np.int64)
    ranks = _tail_ranks(observations.shape[1], weights.shape[1], significance)[blocks]
    low, high = _resample(
        np.ascontiguousarray(observations, np.float32),
        np.ascontiguousarray(exceptions, np.float32),
        (total / np.maximum(days, 1)).astype(np.float32),
        weights,
        ranks,
    )
    return low, high


def _tail_ranks(most_blocks: int, resamples: int, significance: float) -> NDArray[np.int64]:
    """By effective number of blocks, how far from each end of the resamples the interval ends.

    Few blocks understate the spread and estimate it poorly: the tails shrink by Student's t.
    """
    blocks = np.arange(MIN_BLOCKS, max(most_blocks, MIN_BLOCKS) + 1)
    reach = np.sqrt((blocks + 1) / (blocks - 1)) * scipy.special.stdtrit(
        blocks - 1, significance / 2
    )
    ranks = np.maximum(np.floor(scipy.special.ndtr(reach) * (resamples + 1)), 1)
    return np.concatenate([np.zeros(MIN_BLOCKS), ranks]).astype(np.int64)


@compiled
def _resample(
    observations: NDArray[np.float32],
    exceptions: NDArray[np.float32],
    day_size: NDArray[np.float32],
    weights: NDArray[np.float32],
    ranks: NDArray[np.int64],
) -> tuple[Floats, Floats]:
    rows, resamples = observations.shape[0], weights.shape[1]
    low, high = np.full(rows, np.nan), np.full(rows, np.nan)
    drawn, failed = np.empty(resamples, np.float32), np.empty(resamples, np.float32)
    lower, upper = np.empty(resamples, np.float32), np.empty(resamples, np.float32)
    imaginary = weights[-1]
    drawn_for = -1  # neighbouring rows are methods, which mostly share their observations
    for row in range(rows):
        if ranks[row] == 0:
            continue
        is_new = drawn_for < 0
        for block in range(observations.shape[1]):
            is_new |= observations[row, block] != observations[drawn_for, block]
        if is_new:
            _weigh(observations[row], weights, drawn)
            drawn_for = row
        _weigh(exceptions[row], weights, failed)
        size = day_size[row]
        for draw in range(resamples):
            extra = size * imaginary[draw]
            lower[draw] = failed[draw] / (drawn[draw] + extra)
            upper[draw] = (failed[draw] + extra) / (drawn[draw] + extra)
        low[row] = _order_statistic(lower, ranks[row])
        high[row] = _order_statistic(upper, resamples + 1 - ranks[row])
    return low, high


@inner
def _weigh(
    counts: NDArray[np.float32], weights: NDArray[np.float32], sums: NDArray[np.float32]
) -> None:
    for draw in range(sums.size):
        sums[draw] = 0
    for block in range(counts.size):
        count, weight = counts[block], weights[block]
        if count > 0:
            for draw in range(sums.size):
                sums[draw] += count * weight[draw]


@inner
def _order_statistic(values: NDArray[np.float32], rank: int) -> float:
    """The `rank`-th smallest of non-negative values, by bisection on their bit patterns.

    Those sort as the values do, and counting vectorises where a partition cannot: on 999
    resamples it takes 7 microseconds, and a compiled `np.partition` 11.
    """
    bits = values.view(np.int32)
    low, high = bits[0], bits[0]
    for index in range(bits.size):
        low, high = min(low, bits[index]), max(high, bits[index])
    while low < high:
        middle = np.int32(low + (high - low) // 2)
        count = np.int32(0)
        for index in range(bits.size):
            count = np.int32(count + (bits[index] <= middle))
        if count == rank:
            high = middle
            break
        if count > rank:
            high = middle
        else:
            low = np.int32(middle + 1)
    found = np.int32(0)
    for index in range(bits.size):
        found = max(found, bits[index] if bits[index] <= high else np.int32(0))
    return float(np.int32(found).view(np.float32))
