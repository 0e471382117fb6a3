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
import scipy
from numpy.typing import ArrayLike

from gregas.quant import black_scholes
from gregas.quant.markets import SESSIONS_PER_YEAR
from gregas.quant.rates import continuous_rate
from gregas.quant.support.arrays import Floats
from gregas.quant.var import methods

METHODS = tuple(method.name for method in methods.methods_of("published"))
SIDES = methods.SIDES
VOL_SOURCES = {source.name: source.column for source in methods.SOURCES}

# A loss is an exception only beyond the VaR by this much, so that float residue breaks no tie.
EXCEPTION_MARGIN = 1e-9


def adverse_move(spot: ArrayLike, vol: ArrayLike, confidence: float, days: int = 1) -> Floats:
    """m: the size of the spot's move that is exceeded with probability 1 - confidence.

    `vol` is annual, and `days` is the horizon in sessions.

    >>> round(float(adverse_move(spot=100, vol=0.3, confidence=0.99)), 2)
    4.4
    """
    if not 0.5 < confidence < 1:
        raise ValueError(f"confidence must be between 0.5 and 1, got {confidence}")
    return (
        scipy.special.ndtri(confidence)
        * math.sqrt(days / SESSIONS_PER_YEAR)
        * np.asarray(vol)
        * spot
    )


def published_var(
    greeks: black_scholes.Greeks, move: Floats, quantity: ArrayLike, days: float | Floats = 1
) -> dict[str, Floats]:
    """Each method's VaR, a positive number for a loss, given the spot's `adverse_move`.

    `greeks` are those of one option, `quantity` is negative if short, and `days` is the horizon.

    >>> greeks = black_scholes.Greeks(delta=0.5, gamma=0.125, vega=0.0, theta=-63.0)
    >>> {name: float(var) for name, var in published_var(greeks, move=4.0, quantity=1).items()}
    {'delta': 2.0, 'delta_gamma': 1.0, 'delta_gamma_theta': 1.25}
    """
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
        continuous_rate(sample["rate"]),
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
                pl.Series(methods.Variant(method, source, side).column, values, nan_to_null=True)
                for side, by_method in by_side.items()
                for method, values in by_method.items()
            ]
            columns.append(pl.Series(f"{source}_falls", by_side["long"]["delta_gamma"] < lower))
            lower = by_side["long"]["delta_gamma"]
    return pl.concat(
        sample.with_columns(*columns, confidence=pl.lit(level)) for level, columns in levels.items()
    )
