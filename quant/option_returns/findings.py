"""The verdict on each claim, and the regressions on vega, under every rule and kind of costs.

Each underlying's weeks are first condensed into a `Record`, to which later weeks can be added.
"""

import datetime as dt
from collections.abc import Mapping
from itertools import product
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from gregas.quant.option_returns.claims import CLAIMS, evidence_by_week
from gregas.quant.option_returns.holding import RETURN_COLUMNS
from gregas.quant.option_returns.regression import regress_samples
from gregas.quant.option_returns.statistics import judge, mean_intervals
from gregas.quant.support.arrays import Floats, Integers, as_days

_DAYS_PER_KEY = 2**20  # so that one number orders by underlying and then by date
_CASES = pl.DataFrame(
    [name.rsplit("_", 1) for name in RETURN_COLUMNS], ["rule", "costs"], orient="row"
)


class Record(NamedTuple):
    """All that the findings need of one underlying, in date order along the last axis."""

    week: Integers  # its last day, since the epoch
    evidence: Floats  # RETURN_COLUMNS, CLAIMS, week; NaN where there is none
    straddle_week: Integers  # this and the next three: by straddle with any return
    bucket: Integers
    vega: Floats
    excess_return: Floats  # RETURN_COLUMNS, straddle
    labels: NDArray[np.str_]  # of the buckets, from the first on

    def before(self, date: dt.date) -> "Record":
        day = as_days(date).astype(np.int64)
        weeks, straddles = self.week.searchsorted(day), self.straddle_week.searchsorted(day)
        return self._part(slice(weeks), slice(straddles), self.labels)

    def followed_by(self, later: "Record") -> "Record":
        joined = (np.concatenate(pair, axis=-1) for pair in zip(self[:-1], later[:-1], strict=True))
        return Record._make((*joined, later.labels))

    def _part(self, weeks: slice, straddles: slice, labels: NDArray[np.str_]) -> "Record":
        of_straddles = (each[..., straddles] for each in self[2:-1])
        return Record._make((self.week[weeks], self.evidence[..., weeks], *of_straddles, labels))


def condense(options: pl.DataFrame, straddles: pl.DataFrame) -> dict[str, Record]:
    """Each underlying's record, from rows of internal.option_weeks and internal.straddle_weeks."""
    labels = (
        straddles.select("underlying", "bucket", "bucket_label")
        .unique()
        .sort("underlying", "bucket")
        .group_by("underlying", maintain_order=True)
        .agg("bucket_label")
    )
    number = pl.col("underlying").cast(pl.Enum(labels["underlying"])).to_physical().cast(pl.Int64)
    # Sorted, so that sums do not depend on the order in which the weeks were stored.
    options, straddles = (
        rows.with_columns(date=number * _DAYS_PER_KEY + pl.col("date").cast(pl.Int64)).sort(
            "date", "expiry", "bucket", nulls_last=True
        )
        for rows in (options, straddles)
    )
    week = np.union1d(options["date"], straddles["date"])
    held = straddles.filter(pl.any_horizontal(pl.col(RETURN_COLUMNS).is_not_null()))
    whole = Record(
        week % _DAYS_PER_KEY,
        evidence_by_week(options, straddles, RETURN_COLUMNS, week),
        held["date"].to_numpy() % _DAYS_PER_KEY,
        held["bucket"].to_numpy(),
        held["vega_per_point"].to_numpy(),
        held.select(pl.col(RETURN_COLUMNS) - pl.col("risk_free_return")).to_numpy().T,
        np.array([]),
    )
    edges = np.arange(labels.height + 1) * _DAYS_PER_KEY
    weeks, rows = week.searchsorted(edges), held["date"].to_numpy().searchsorted(edges)
    return {
        key: whole._part(slice(*weeks[i : i + 2]), slice(*rows[i : i + 2]), np.array(own))
        for i, (key, own) in enumerate(labels.iter_rows())
    }


def judge_claims(
    evidence: Mapping[str, Floats], *, confidence: float, min_weeks: int, margin: float
) -> pl.DataFrame:
    """A row of study_verdicts_by_rule for each underlying, claim and one of RETURN_COLUMNS.

    `evidence` is that of each underlying's record. `min_weeks` and `margin` are those of `judge`.
    """
    series = [
        weekly[~np.isnan(weekly)] for each in evidence.values() for case in each for weekly in case
    ]
    rows = []
    cases = product(evidence, _CASES.rows(), CLAIMS)
    for (key, case, claim), found in zip(cases, mean_intervals(series, confidence), strict=True):
        rows.append(
            (
                *(key, *case, claim.statement, claim.name),
                *(found.weeks, found.estimate, found.low, found.high),
                *(confidence, margin if claim.sign == 0 else None),
                *judge(found, claim.sign, min_weeks, margin),
            )
        )
    schema = {
        **dict.fromkeys(("underlying", "rule", "costs", "statement", "claim"), pl.String),
        "weeks": pl.Int64,
        **dict.fromkeys(("estimate", "interval_low", "interval_high"), pl.Float64),
        **dict.fromkeys(("confidence", "margin"), pl.Float64),
        **dict.fromkeys(("verdict", "reason"), pl.String),
    }
    return pl.DataFrame(rows, schema, orient="row")


def regress_straddles(records: Mapping[str, Record]) -> pl.DataFrame:
    """The rows of vega_regressions_by_rule: each bucket alone, and then all of them pooled."""
    week, bucket, vega, excess = (
        np.concatenate(each, axis=-1)
        for each in zip(*(record[2:-1] for record in records.values()), strict=True)
    )
    buckets = pl.DataFrame(
        [(key, *each) for key in records for each in enumerate(records[key].labels.tolist(), 1)],
        ["underlying", "bucket", "bucket_label"],
        orient="row",
    )
    pooled = pl.DataFrame({"underlying": list(records), "bucket_label": "pooled"})
    key = np.repeat(np.arange(len(records)), [each.bucket.size for each in records.values()])
    in_buckets = np.cumsum([0, *(each.labels.size for each in records.values())])[key] + bucket - 1
    parts = []
    for labels, sample, errors in (
        (buckets, in_buckets, "newey_west"),
        (pooled, key, "clustered_by_week"),
    ):
        order = np.argsort(sample, kind="stable")
        for (rule, costs), returns in zip(_CASES.rows(), excess, strict=True):
            rows = order[~np.isnan(returns)[order]]
            sizes = np.bincount(sample[rows], minlength=labels.height)
            found = regress_samples(
                returns[rows], vega[rows], week[rows], sizes, is_pooled=labels is pooled
            )
            case = {"rule": pl.lit(rule), "costs": pl.lit(costs), "robust_errors": pl.lit(errors)}
            parts.append(labels.hstack(found).with_columns(**case))
    return pl.concat(parts, how="diagonal")
