"""A smooth density through the stored quantiles of the log return to expiry."""

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtri

from gregas.quant.support.arrays import Floats

_POINTS = 120
_MIN_SLOPE = 1e-9  # flatter quantiles mark an atom, which has no density


def density(probabilities: Floats, log_returns: Floats) -> tuple[Floats, Floats]:
    """Gross returns and their density, between the first and the last of some quantiles.

    `log_returns` are the quantiles at the ascending `probabilities`.
    Against normal scores a quantile function is nearly straight, so few points fix it well.
    """
    scores = ndtri(probabilities)
    quantile, z = (
        PchipInterpolator(scores, log_returns),
        np.linspace(scores[0], scores[-1], _POINTS),
    )
    gross, normal = np.exp(quantile(z)), np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
    slope = quantile(z, 1)
    return gross, normal / np.where(slope > _MIN_SLOPE, slope, np.nan) / gross
