"""GARCH(1,1), GJR and EGARCH: fits, the choice among them, and daily volatility.

`models` works on one series of returns, and `monthly` applies it to frames of many. `likelihood`
and `descent` speed up the fits. `filtered_returns` rescales past shocks to the volatility now
expected.
"""

from gregas.quant.garch.models import (
    MODELS,
    PARAMETERS,
    PERCENT,
    PLAUSIBLE_VOLS,
    Fit,
    daily_vols,
    fit,
    fit_many,
    next_variance,
    select,
)

__all__ = [
    "MODELS",
    "PARAMETERS",
    "PERCENT",
    "PLAUSIBLE_VOLS",
    "Fit",
    "daily_vols",
    "fit",
    "fit_many",
    "next_variance",
    "select",
]
