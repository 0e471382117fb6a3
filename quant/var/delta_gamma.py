"""The VaR of Barbedo, Araújo and Lemgruber (2003), exactly as published.

With m = z x daily volatility x spot and a signed quantity q:

    delta              |q delta| m
    delta_gamma        |q delta| m - q gamma m^2 / 2
    delta_gamma_theta  |q delta| m - q gamma m^2 / 2 - q theta x horizon

The parabola turns over, so a long position's VaR can fall as confidence rises, and go negative.
"""

import math

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from scipy.special import ndtri

from gregas.quant import black_scholes
from gregas.quant.markets import SESSIONS_PER_YEAR
from gregas.quant.support.arrays import Floats

METHODS = ("delta", "delta_gamma", "delta_gamma_theta")
SIDES = {"long": 1.0, "short": -1.0}
VOL_SOURCES = {"implied": "implied_vol", "garch": "garch_vol"}

# A loss is an exception only beyond the VaR by this much, so that float residue breaks no tie.
EXCEPTION_MARGIN = 1e-9


def adverse_move(spot: ArrayLike, vol: ArrayLike, confidence: float, days: int = 1) -> Floats:
    """m: the size of the spot's move that is exceeded with probability 1 - confidence."""
    if not 0.5 < confidence < 1:
        raise ValueError(f"confidence must be between 0.5 and 1, got {confidence}")
    return ndtri(confidence) * math.sqrt(days / SESSIONS_PER_YEAR) * np.asarray(vol) * spot


def published_var(
    greeks: black_scholes.Greeks, move: Floats, quantity: ArrayLike, days: float | Floats = 1
) -> dict[str, Floats]:
    """Each method's VaR, a positive number for a loss, given the spot's `adverse_move`."""
    signed = np.asarray(quantity)
    delta = np.abs(signed * greeks.delta) * move
    delta_gamma = delta - signed * greeks.gamma * move**2 / 2
    with_theta = delta_gamma - signed * greeks.theta * days / SESSIONS_PER_YEAR
    return dict(zip(METHODS, (delta, delta_gamma, with_theta), strict=True))


def option_var(sample: pl.DataFrame, confidences: tuple[float, ...]) -> pl.DataFrame:
    """`sample` once for each confidence, with a column per method__vol_source__side.

    It needs type, spot, strike, years, rate, dividend_yield, implied_vol and garch_vol. The flag
    `<vol_source>_falls` marks a long delta-gamma VaR below that of the next lower confidence.
    """
    spot = sample["spot"].to_numpy()
    contract = (
        (sample["type"] == "call").to_numpy(),
        spot,
        sample["strike"].to_numpy(),
        sample["years"].to_numpy(),
        np.log1p(sample["rate"].to_numpy()),
        sample["dividend_yield"].to_numpy(),
    )
    levels: dict[float, list[pl.Series]] = {level: [] for level in sorted(confidences)}
    for source, column in VOL_SOURCES.items():
        vol = sample[column].to_numpy()
        greeks = black_scholes.greeks(*contract, vol)
        lower = np.full(sample.height, -np.inf)
        for level, columns in levels.items():
            move = adverse_move(spot, vol, level)
            by_side = {side: published_var(greeks, move, sign) for side, sign in SIDES.items()}
            columns += [
                pl.Series(f"{method}__{source}__{side}", values, nan_to_null=True)
                for side, by_method in by_side.items()
                for method, values in by_method.items()
            ]
            columns.append(pl.Series(f"{source}_falls", by_side["long"]["delta_gamma"] < lower))
            lower = by_side["long"]["delta_gamma"]
    return pl.concat(
        sample.with_columns(*columns, confidence=pl.lit(level)) for level, columns in levels.items()
    )
