"""The risk-neutral distribution that a surface's prices imply.

The slope of a put's price in its strike is the chance of ending below that strike, discounted
(Breeden and Litzenberger).
"""

import numpy as np
import polars as pl

from gregas.quant.support.arrays import Floats
from gregas.quant.surface.smile import Smile
from gregas.quant.surface.surface import smiles_of

PROBABILITIES = (0.01, 0.05, 0.10, 0.25, 0.50, 0.75, 0.90, 0.95, 0.99)
STATISTICS = (
    *("mean", "deviation", "skewness", "excess_kurtosis"),
    *(f"q{round(100 * each):02}" for each in PROBABILITIES),
)
_DEVIATIONS = np.sinh(np.linspace(-4.2, 4.2, 169))  # of the strikes from the forward
_EXPIRIES_AT_ONCE = 1_000


def market_distributions(surfaces: pl.DataFrame) -> pl.DataFrame:
    """Moments and quantiles of the log return to each expiry of these vol_surfaces rows.

    They are null for an expiry with no smile, whose status says why.
    """
    pieces = [_statistics(smiles_of(rows)) for rows in surfaces.iter_slices(_EXPIRIES_AT_ONCE)]
    found = np.hstack([np.empty((len(STATISTICS), 0)), *pieces])
    return surfaces.select("date", "underlying", "expiry", "spot", "status").with_columns(
        pl.Series(name, values, nan_to_null=True)
        for name, values in zip(STATISTICS, found, strict=True)
    )


def _statistics(smiles: Smile) -> Floats:
    smile = smiles.take(np.s_[:, None])
    k = np.sqrt(np.minimum(smile.theta, 1.0)) * _DEVIATIONS
    strikes = smile.forward * np.exp(k)
    # Options out of the money keep their precision in the tails.
    slopes = np.diff(smile.price(k > 0, strikes) / smile.discount) / np.diff(strikes)
    below = np.maximum.accumulate(np.clip(slopes + (k[:, 1:] > 0), 0, 1), axis=1)
    masses, returns = np.diff(below, prepend=0, append=1), np.log(strikes / smile.spot)

    mean = (masses * returns).sum(axis=1)
    excess = returns - mean[:, None]
    square = excess * excess
    second, third, fourth = (
        (masses * each).sum(axis=1) for each in (square, square * excess, square * square)
    )
    middles = np.log((strikes[:, 1:] + strikes[:, :-1]) / (2 * smile.spot))
    quantiles = [_quantile(below, middles, each) for each in PROBABILITIES]
    return np.array(
        [mean, np.sqrt(second), third / second**1.5, fourth / second**2 - 3, *quantiles]
    )


def _quantile(below: Floats, returns: Floats, probability: float) -> Floats:
    rows = np.arange(len(below))
    after = np.clip((below < probability).sum(axis=1), 1, below.shape[1] - 1)
    low, high = below[rows, after - 1], below[rows, after]
    share = np.clip((probability - low) / np.where(high > low, high - low, 1.0), 0, 1)
    return (1 - share) * returns[rows, after - 1] + share * returns[rows, after]
