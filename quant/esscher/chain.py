"""What every Esscher engine returns for one expiry."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gregas.quant.support.arrays import Floats

IMPLIED_STATUSES = ("ok", "no_price", "below_range", "above_range", "unresolved", "no_model")
OK, NO_PRICE, BELOW_RANGE, ABOVE_RANGE, UNRESOLVED, NO_MODEL = range(len(IMPLIED_STATUSES))

MEASURES = ("physical", "risk_neutral")
LEVELS = np.array([0.01, 0.05, 0.10, 0.25, 0.50, 0.75, 0.90, 0.95, 0.99])
STATISTICS = (
    *("mean", "deviation", "skewness", "excess_kurtosis"),
    *(f"q{round(100 * level):02}" for level in LEVELS),
)


class Chain(NamedTuple):
    """NaN stands for whatever a status says is missing."""

    status: str  # ok, or why there is no theta and no prices
    theta: float
    prices: Floats
    implied_thetas: Floats
    implied_statuses: NDArray[np.int8]  # indices into IMPLIED_STATUSES
    distributions: Floats  # of the log return to expiry: MEASURES by STATISTICS
    # The bootstrap's sampling error.
    standard_errors: Floats | None = None
    theta_standard_error: float = math.nan
    effective_paths: float = math.nan


def unpriced(status: str, options: int) -> Chain:
    """A chain for which no model could be built."""
    return Chain(
        status,
        math.nan,
        np.full(options, math.nan),
        np.full(options, math.nan),
        np.full(options, NO_MODEL, np.int8),
        np.full((len(MEASURES), len(STATISTICS)), math.nan),
    )
