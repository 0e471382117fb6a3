"""Flat-forward interpolation, and the choice of a curve for each date."""

import datetime as dt
from collections.abc import Iterator
from typing import Any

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
    by_curve = vertices.group_by("date", "curve").agg("business_days", "rate")
    curves = {(date, name): points for date, name, *points in by_curve.iter_rows()}
    found = []
    for date, days in terms.group_by("date").agg(pl.col("business_days").unique()).iter_rows():
        chosen = next((key for key in _candidates(date, market) if key in curves), None)
        if chosen is not None:
            vertex_days, vertex_rates = curves[chosen]
            annual_rates = flat_forward(vertex_days, vertex_rates, days).tolist()
            found.append((date, days, chosen[1], annual_rates))
    schema: dict[str, Any] = {
        "date": pl.Date,
        "business_days": pl.List(terms["business_days"].dtype),
        "curve": pl.String,
        "rate": pl.List(pl.Float64),
    }
    rates = pl.DataFrame(found, schema, orient="row").explode("business_days", "rate")
    return terms.join(rates, on=["date", "business_days"], how="left", maintain_order="left")


def _candidates(date: dt.date, market: Market) -> Iterator[tuple[dt.date, str]]:
    yield from ((date, curve) for curve in market.curves)
    short_rates = [curve for curve in market.curves if curve in market.short_rates]
    for day in market.shift(date, -np.arange(1, SHORT_RATE_MAX_AGE + 1)).tolist():
        yield from ((day, curve) for curve in short_rates)
