"""Inference on weekly returns: intervals for a mean, verdicts and the regression on vega."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy

from gregas.quant.option_returns.regression import FEWEST_FOR_REGRESSION as FEWEST_FOR_REGRESSION
from gregas.quant.option_returns.regression import RELATIVE_NOISE
from gregas.quant.support.arrays import Floats

RESAMPLES = 1999
FEWEST_FOR_INTERVAL = 5
_SERIES_AT_ONCE = 32  # their resamples stay in the processor's cache


@dataclass(frozen=True)
class MeanInterval:
    """A mean of weekly values. The bounds are None when the weeks cannot give any."""

    weeks: int
    estimate: float | None = None
    low: float | None = None
    high: float | None = None


def mean_intervals(series: Sequence[Floats], confidence: float) -> list[MeanInterval]:
    """`mean_interval` of each. Those with equally many blocks are resampled together."""
    results = [
        MeanInterval(len(each), float(each.mean()) if len(each) else None) for each in series
    ]
    by_blocks = defaultdict(list)
    for index, (weekly, found) in enumerate(zip(series, results, strict=True)):
        if found.estimate is not None and found.weeks >= FEWEST_FOR_INTERVAL:
            block_length = max(1, round(found.weeks ** (1 / 3) / 2))
            sums = np.add.reduceat(weekly - found.estimate, np.arange(0, found.weeks, block_length))
            if (sums**2).sum() > (RELATIVE_NOISE * found.estimate) ** 2:
                by_blocks[sums.size].append((index, found.weeks, found.estimate, sums))
    for members in by_blocks.values():
        for start in range(0, len(members), _SERIES_AT_ONCE):
            some = members[start : start + _SERIES_AT_ONCE]
            reaches = _reaches(np.array([sums for *_, sums in some]), confidence).tolist()
            for (index, weeks, mean, _), (down, up) in zip(some, reaches, strict=True):
                results[index] = MeanInterval(weeks, mean, mean - down / weeks, mean + up / weeks)
    return results


def _reaches(sums: Floats, confidence: float) -> Floats:
    """How far below and above its total each interval ends, from rows of centred block sums."""
    blocks = sums.shape[1]
    correction, squares = blocks / (blocks - 1), (sums**2).sum(axis=1, keepdims=True)
    total, total_squares = (_resampled_totals(each) for each in (sums, sums**2))
    spread = total_squares - total**2 / blocks
    varies = spread > RELATIVE_NOISE * squares
    pivots = np.sort(total / np.sqrt(correction * np.where(varies, spread, np.nan)))  # NaN last

    tail, count = (1 - confidence) / 2, varies.sum(axis=1)
    rank = np.maximum(1, np.round(tail * (count + 1))).astype(np.int64)
    ends = np.take_along_axis(pivots, np.column_stack([count - rank, rank - 1]), axis=1) * [1, -1]
    return np.maximum(ends, scipy.special.stdtrit(blocks - 1, 1 - tail)) * np.sqrt(
        correction * squares
    )


def _resampled_totals(values: Floats) -> Floats:
    """Each row's total in each resample.

    Values are first rounded, in their 13th digit or so, until every sum is exact. Otherwise the
    last bits of a matrix product depend on the other rows and on the number of threads.
    """
    blocks = values.shape[1]
    _, exponent = np.frexp(blocks * np.abs(values).max(axis=1, keepdims=True))
    unit = np.ldexp(1.0, exponent - np.finfo(np.float64).nmant)
    return np.round(values / unit) * unit @ _draw_counts(blocks)


@lru_cache(maxsize=2)
def _draw_counts(blocks: int) -> Floats:
    """How often each block (row) is drawn in each resample (column). Seeded by the size alone."""
    draws = np.random.default_rng(blocks).integers(blocks, size=(blocks, RESAMPLES))
    cells = draws * RESAMPLES + np.arange(RESAMPLES)
    counts = np.bincount(cells.ravel(), minlength=blocks * RESAMPLES)
    return counts.reshape(blocks, RESAMPLES).astype(np.float64)


def judge(interval: MeanInterval, sign: int, min_weeks: int, margin: float) -> tuple[str, str]:
    """The verdict, and its reason, on a claim that a mean is positive (1), negative (-1) or zero.

    Failing to reject zero is no evidence for it, so "zero" is supported only when the interval
    holds zero and also lies within `margin` of it.
    """
    if interval.weeks < min_weeks:
        return "inconclusive", "too_few_weeks"
    if interval.low is None or interval.high is None:
        return "inconclusive", "no_variation"
    if interval.low > 0:
        return "supported" if sign > 0 else "rejected", "above_zero"
    if interval.high < 0:
        return "supported" if sign < 0 else "rejected", "below_zero"
    if sign != 0:
        return "inconclusive", "includes_zero"
    if -margin < interval.low and interval.high < margin:
        return "supported", "within_margin"
    return "inconclusive", "wider_than_margin"
