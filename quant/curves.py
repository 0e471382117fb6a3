"""Flat-forward interpolation, and the choice of a curve for each date."""

import datetime as dt

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from gregas.quant.markets import Market
from gregas.quant.rates import continuous_rate
from gregas.quant.support.arrays import Floats

__all__ = ["SHORT_RATE_MAX_AGE", "flat_forward", "with_rates"]

# The CDI comes out the next morning, and bills do not trade on bank holidays.
SHORT_RATE_MAX_AGE = 5  # sessions


def flat_forward(vertex_days: ArrayLike, vertex_rates: ArrayLike, days: ArrayLike) -> Floats:
    """Annual rates at `days`, with the log of the accumulation factor linear in business days.

    The first rate holds before the first vertex, and the last forward beyond the last.

    >>> flat_forward([21, 63], [0.10, 0.12], days=[10, 42]).round(4).tolist()
    [0.1, 0.115]
    """
    terms = np.asarray(vertex_days, dtype=np.float64)
    if terms.size == 0 or not np.all(terms > 0) or np.unique(terms).size != terms.size:
        raise ValueError(f"vertices must be distinct positive terms, got {terms}")
    order = np.argsort(terms)
    knots = np.append(0.0, terms[order])
    accrued = knots * np.append(0.0, continuous_rate(vertex_rates)[order])
    wanted = np.asarray(days, dtype=np.float64)
    wanted = np.where(wanted <= 0, knots[1], wanted)
    last_forward = (accrued[-1] - accrued[-2]) / (knots[-1] - knots[-2])
    beyond = np.maximum(wanted - knots[-1], 0) * last_forward
    return np.expm1((np.interp(wanted, knots, accrued) + beyond) / wanted)


def with_rates(terms: pl.DataFrame, vertices: pl.DataFrame, market: Market) -> pl.DataFrame:
    """Add `curve` and the annual `rate` to rows of date and business_days; null with no curve.

    `vertices` has date, curve, business_days and rate. Each date takes the first of the market's
    curves that it has, else the latest short rate of the `SHORT_RATE_MAX_AGE` sessions before.
    """
    curves = vertices.partition_by("date", "curve", as_dict=True)
    wanted = terms.select("date", "business_days").unique()
    pieces = [wanted.clear().with_columns(curve=pl.lit(""), rate=pl.lit(0.0))]
    for (date,), rows in wanted.partition_by("date", as_dict=True).items():
        chosen = next((key for key in _candidates(date, market) if key in curves), None)
        if chosen is not None:
            curve = curves[chosen]
            annual_rates = flat_forward(
                curve["business_days"], curve["rate"], rows["business_days"]
            )
            pieces.append(rows.with_columns(curve=pl.lit(chosen[1]), rate=pl.Series(annual_rates)))
    return terms.join(
        pl.concat(pieces), on=["date", "business_days"], how="left", maintain_order="left"
    )


def _candidates(date: dt.date, market: Market) -> list[tuple[dt.date, str]]:
    earlier = market.shift(date, -np.arange(1, SHORT_RATE_MAX_AGE + 1)).tolist()
    short_rates = [curve for curve in market.curves if curve in market.short_rates]
    today = [(date, curve) for curve in market.curves]
    return today + [(day, curve) for day in earlier for curve in short_rates]
