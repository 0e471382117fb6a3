"""Which option stands for each strike bucket in a week. Only the week's first day is consulted.

This departs from Lemos, who appears to choose by the last day, and so by the week's outcome.

She does not say which day decides, but her section 4 points to the last, and so do her call
returns, which run from -87% to 1,262%. Priced by Black-Scholes over her weeks, at her mean
volatility of 21%, calls return -98% to 412% if chosen on the first day, and -82% to 2,275% if on
the last.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import polars as pl

WEEK = ("underlying", "date")  # `date` is the week's last day

# SPX and SPXW share strikes and expiry dates but settle at different hours.
_OCC_ROOT = r"^([A-Z0-9]+?)\s*\d{6}[CP]\d{8}$"
_DISTANCE_DECIMALS = 9  # so that a strike exactly on an edge is not moved by rounding


@dataclass(frozen=True)
class Maturities:
    """Calendar days to expiry: the window, and how far off the following expiry may lie."""

    min_days: int
    max_days: int
    fallback_days: int


def bucket_table(
    underlyings: Sequence[str],
    edges_pct: Sequence[float],
    edges_points: Mapping[str, Sequence[float]],
) -> pl.DataFrame:
    """Each underlying's buckets of strike minus spot, numbered from 1. Each holds its low edge."""
    rows = []
    for underlying in underlyings:
        in_points = underlying in edges_points
        unit = "" if in_points else "%"
        edges = edges_points.get(underlying, edges_pct)
        for bucket, (low, high) in enumerate(pairwise(edges), start=1):
            label = f"{low:g}{unit} to {high:g}{unit}"
            rows.append((underlying, bucket, label, low, high, in_points))
    schema = {
        "underlying": pl.String,
        "bucket": pl.Int64,
        "bucket_label": pl.String,
        "low": pl.Float64,
        "high": pl.Float64,
        "in_points": pl.Boolean,
    }
    return pl.DataFrame(rows, schema=pl.Schema(schema), orient="row")


def candidates(starts: pl.DataFrame, buckets: pl.DataFrame, window: Maturities) -> pl.DataFrame:
    """The options of the first day that fall in a bucket and have an admissible expiry.

    `starts` has underlying, start_date, date, ticker, expiry, strike, spot and quantity. An option
    that would expire by the week's end has no end price to speak of, and is never admitted.
    Adds bucket, off_centre, root and is_fallback.
    """
    days = (pl.col("expiry") - pl.col("start_date")).dt.total_days()
    is_fallback = days > window.max_days
    following = pl.col("expiry").filter(is_fallback).min().over(WEEK)
    admitted = starts.filter(days >= window.min_days, pl.col("expiry") > pl.col("date")).filter(
        ~is_fallback | ((pl.col("expiry") == following) & (days <= window.fallback_days))
    )
    points = pl.col("strike") - pl.col("spot")
    distance = (
        pl.when("in_points")
        .then(points)
        .otherwise(100 * points / pl.col("spot"))
        .round(_DISTANCE_DECIMALS)
    )
    centre = (pl.col("low") + pl.col("high")) / 2
    return (
        admitted.join(buckets.drop("bucket_label"), on="underlying")
        .filter(distance >= pl.col("low"), distance < pl.col("high"))
        .with_columns(
            off_centre=(distance - centre).abs().round(_DISTANCE_DECIMALS),
            root=pl.col("ticker").str.extract(_OCC_ROOT).fill_null(""),
            is_fallback=is_fallback,
        )
        .drop("low", "high", "in_points")
    )


def choose(options: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """One row per week and `by`: the first expiry, then the strike nearest the bucket's centre.

    Ties go to the lower strike, the standard root (SPX before SPXW), the larger quantity traded
    and the first ticker.
    """
    order = ["expiry", "off_centre", "strike", "root", -pl.col("quantity").fill_null(0), "ticker"]
    return options.sort(order).unique([*WEEK, *by], keep="first", maintain_order=True)


def choose_legs(options: pl.DataFrame) -> pl.DataFrame:
    """For each week and bucket, a call and a put with one strike, expiry and root: two rows."""
    series = [*WEEK, "bucket", "expiry", "strike", "root"]
    legs = choose(options, ["type", "bucket", "expiry", "strike", "root"])
    paired = legs.filter(pl.len().over(series) == 2)
    return paired.join(choose(paired, ["bucket"]), on=series, how="semi")
