"""Lemos's two theorems and one proposition, each as a claim about the mean of a weekly series.

The buckets of one week ride the same move of the underlying, so they are reduced to one number
per week before anything is tested.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import polars as pl

from gregas.quant.arrays import Floats


@dataclass(frozen=True)
class Claim:
    name: str
    statement: str
    sign: int  # of the mean, if the claim holds


CLAIMS = (
    Claim("calls_beat_underlying", "theorem_1", 1),
    Claim("calls_rise_with_strike", "theorem_1", 1),
    Claim("puts_below_risk_free", "theorem_2", -1),
    Claim("puts_rise_with_strike", "theorem_2", 1),
    Claim("straddles_earn_risk_free", "proposition_1", 0),
)


def weekly_evidence(
    options: pl.DataFrame, straddles: pl.DataFrame, by: list[str]
) -> dict[tuple, Floats]:
    """Each claim's weekly values in date order, keyed by the values of `by` and the claim's name.

    Both frames have `by`, date, bucket, simple_return and risk_free_return; `options` also has
    type, expiry and underlying_return. A key with no weeks gives an empty series.
    """
    week = [*by, "date"]
    returned = pl.col("simple_return")

    def mean_above(rows: pl.DataFrame, benchmark: str) -> pl.DataFrame:
        return rows.group_by(week).agg(value=(returned - pl.col(benchmark)).mean())

    def slope(rows: pl.DataFrame) -> pl.DataFrame:
        # Buckets are compared within one expiry: a later expiry has less leverage at any strike.
        step = pl.col("bucket") - pl.col("bucket").mean().over([*week, "expiry"])
        return (
            rows.with_columns(step=step)
            .filter(pl.col("step") != 0)
            .group_by(week)
            .agg(value=(pl.col("step") * returned).sum() / (pl.col("step") ** 2).sum())
        )

    known = options.drop_nulls("simple_return")
    calls, puts = known.filter(type="call"), known.filter(type="put")
    series = (
        mean_above(calls, "underlying_return"),
        slope(calls),
        mean_above(puts, "risk_free_return"),
        slope(puts),
        mean_above(straddles, "risk_free_return"),
    )
    evidence = pl.concat(
        values.with_columns(claim=pl.lit(claim.name))
        for claim, values in zip(CLAIMS, series, strict=True)
    )
    groups = evidence.drop_nulls("value").sort("date").partition_by([*by, "claim"], as_dict=True)
    return defaultdict(
        lambda: np.empty(0), {key: rows["value"].to_numpy() for key, rows in groups.items()}
    )
