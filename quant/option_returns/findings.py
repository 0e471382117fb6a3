"""The verdict on each claim, and the regressions on vega, under every rule and kind of costs."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import polars as pl

from gregas.quant.option_returns.claims import weekly_evidence
from gregas.quant.option_returns.holding import RETURN_COLUMNS
from gregas.quant.option_returns.statistics import judge, mean_interval, regress_on_vega

Row = dict[str, Any]
ByUnderlying = dict[tuple, pl.DataFrame]  # as from partition_by("underlying", as_dict=True)


def _case(underlying: str, returns: str) -> Row:
    rule, costs = returns.rsplit("_", 1)
    return {"underlying": underlying, "rule": rule, "costs": costs}


def verdicts(
    options: ByUnderlying,
    straddles: ByUnderlying,
    *,
    confidence: float,
    min_weeks: int,
    margin: float,
) -> Iterator[Row]:
    """A row of study_verdicts_by_rule for each underlying, claim and one of RETURN_COLUMNS.

    The frames are those of `weekly_evidence`. `min_weeks` and `margin` are those of `judge`.
    """
    series = [
        (_case(key[0], returns), claim, weekly)
        for key, returns in product(options, RETURN_COLUMNS)
        for claim, weekly in weekly_evidence(options[key], straddles[key], returns).items()
    ]
    # Series of one length share their bootstrap draws, so they are taken together.
    for case, claim, weekly in sorted(series, key=lambda each: len(each[2])):
        interval = mean_interval(weekly, confidence)
        verdict, reason = judge(interval, claim.sign, min_weeks, margin)
        yield case | {
            "statement": claim.statement,
            "claim": claim.name,
            "weeks": interval.weeks,
            "estimate": interval.estimate,
            "interval_low": interval.low,
            "interval_high": interval.high,
            "confidence": confidence,
            "margin": margin if claim.sign == 0 else None,
            "verdict": verdict,
            "reason": reason,
        }


def vega_regressions(straddles: ByUnderlying) -> Iterator[Row]:
    """The rows of vega_regressions_by_rule: each bucket alone, and then all of them pooled.

    The frames are sorted by date, and have bucket, bucket_label, vega_per_point, risk_free_return
    and the RETURN_COLUMNS.
    """
    for (underlying,), sample in straddles.items():
        risk_free, vega, number, week = (
            sample[name].to_physical().to_numpy()
            for name in ("risk_free_return", "vega_per_point", "bucket", "date")
        )
        labels = sorted(set(sample.select("bucket", "bucket_label").iter_rows()))
        for returns, (bucket, label) in product(RETURN_COLUMNS, [*labels, (None, "pooled")]):
            is_pooled = bucket is None
            excess = sample[returns].to_numpy() - risk_free
            rows = ~np.isnan(excess) & (is_pooled or number == bucket)
            yield _case(underlying, returns) | {
                "bucket": bucket,
                "bucket_label": label,
                "robust_errors": "clustered_by_week" if is_pooled else "newey_west",
                **regress_on_vega(excess[rows], vega[rows], week[rows], is_pooled=is_pooled),
            }
