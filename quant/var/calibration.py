"""Tracks a quantile of past forecast errors, so that exceptions arrive at the promised rate.

Errors are in standard deviations. With a = 1 - confidence, the threshold z starts at a prior, and
after each session moves by

    step x (share of that session's errors above z - a)

This is gradient descent on the quantile loss. Summed over n sessions it says that the exception
rate differs from a by about (change of z) / (step x n), however the errors are spread or cluster.
Each date replays its own window from the prior, so nothing older than the window matters.
"""

import math

import numpy as np
import polars as pl
import scipy

from gregas.quant.markets import Market
from gregas.quant.support.arrays import Floats, Integers
from gregas.quant.support.kernels import compiled
from gregas.quant.support.session_windows import runs, windows
from gregas.quant.support.threads import in_slices

# Daily returns over their volatility forecast are usually found to be near a Student t with 6.
PRIOR_DEGREES = 6
# A session's random push on z, relative to the normal quantile, if its errors all move together.
# At 99% it holds a year's exceptions within a fifth of the promise while z moves by under 0.7.
GAIN = 0.06
WARM_SESSIONS = 60  # with fewer, z is still mostly the prior

_LOWEST_SHARE_OF_PRIOR = 0.5  # no calm spell, nor frozen prices, may drive z towards zero
_BUSIEST = 2.0  # the most sessions that one busy session counts for
_DATES_PER_SLICE = 2000


def prior_z(confidence: float) -> float:
    """The quantile of a Student t scaled to unit variance: the threshold with no history."""
    return float(scipy.special.stdtrit(PRIOR_DEGREES, confidence)) * math.sqrt(
        1 - 2 / PRIOR_DEGREES
    )


def step_size(confidence: float) -> float:
    return GAIN * float(scipy.special.ndtri(confidence)) / math.sqrt(1 - confidence)


def calibrated_z(
    wanted: pl.DataFrame,
    errors: pl.DataFrame,
    key: list[str],
    market: Market,
    confidences: tuple[float, ...],
    window: int = 250,
    horizon: int = 1,
) -> tuple[Floats, Integers]:
    """Thresholds (confidences by rows) for rows of `key` and date, and the sessions behind each.

    `errors` has `key`, date and error, with any number of rows a date. An error is known `horizon`
    sessions after its date, and is used from then until it is `window` sessions old. `confidences`
    ascend, and a threshold is never below that of a lower confidence.
    """
    if list(confidences) != sorted(confidences) or not all(0.5 < c < 1 for c in confidences):
        raise ValueError(f"confidences must ascend between 0.5 and 1, got {confidences}")
    errors = errors.filter(pl.col("error").is_not_nan()).sort(*key, "date", "error")
    sessions = runs(errors, *key, "date")
    first, last = windows(wanted, sessions, key, market, window, horizon)
    bounds = np.append(sessions["start"].to_numpy(), errors.height)
    values = errors["error"].cast(pl.Float64).to_numpy(writable=True)
    z = np.empty((len(confidences), wanted.height))

    def track(part: slice) -> None:
        for row, level in enumerate(confidences):
            rule = (1 - level, prior_z(level), step_size(level))
            z[row, part] = _replay(values, bounds, first[part], last[part], *rule)

    in_slices(track, wanted.height, _DATES_PER_SLICE)
    return np.maximum.accumulate(z), np.maximum(last - first, 0)


@compiled
def _replay(
    errors: Floats,
    bounds: Integers,
    first: Integers,
    last: Integers,
    rate: float,
    prior: float,
    step: float,
) -> Floats:
    thresholds = np.empty(first.size)
    for row in range(first.size):
        z = prior
        for session in range(first[row], last[row]):
            start, stop = bounds[session], bounds[session + 1]
            above = stop
            while above > start and errors[above - 1] > z:
                above -= 1
            # Rows count equally, as in a backtest. The added one halves a lone error's say.
            usual = (stop - bounds[first[row]]) / (session - first[row] + 1) + 1
            size = max(usual, (stop - start) / _BUSIEST)
            z += step * (stop - above - rate * (stop - start)) / size
            z = max(z, _LOWEST_SHARE_OF_PRIOR * prior)
        thresholds[row] = z
    return thresholds
