"""The paper's study up to some month, from which later expiries carry on.

A sample joins the study only once it has expired, but its dates go back months. So progress is
kept a safe way behind, and is given up if a new sample reaches back past it after all.
"""

import datetime as dt
import hashlib
from collections.abc import Mapping
from copy import deepcopy
from typing import NamedTuple

import numpy as np
import polars as pl

from gregas.quant.backtest.tally import Layout, Tally
from gregas.quant.markets import Market
from gregas.quant.paper_portfolios.portfolios import monthly_forecasts
from gregas.quant.paper_portfolios.scores import monthly_sums
from gregas.quant.paper_portfolios.selection import Sample

_SPARE_MONTHS = 3  # beyond the longest of the last year's samples


class StudiedSet(NamedTuple):
    market: Market
    through: dt.date  # the last expiry studied
    samples: list[Sample]  # those with series, of the months from the progress's `before` on


class Progress(NamedTuple):
    """Totals over the dates before `before`, the first day of a month."""

    before: dt.date
    tallies: dict[str, Tally]  # by set
    score_sums: pl.DataFrame  # from `monthly_sums`


NO_PROGRESS = Progress(dt.date.min, {}, pl.DataFrame())


def digest(sets: Mapping[str, StudiedSet], before: dt.date) -> str:
    """Changes when the sets' samples no longer have the same dates before `before`.

    Samples that expired earlier are not at hand. They are final unless their set stopped short.
    """
    day = np.datetime64(before)
    parts = [
        (name, sample.legs, early.tolist())
        for name, each in sorted(sets.items())
        for sample in each.samples
        if sample.month >= before and (early := sample.dates[sample.dates < day]).size
    ]
    ends = [(name, min(each.through, before)) for name, each in sorted(sets.items())]
    return hashlib.sha256(repr((parts, ends)).encode()).hexdigest()


def carry_on(
    progress: Progress, sets: Mapping[str, StudiedSet], option_var: pl.DataFrame, layout: Layout
) -> tuple[Progress, Progress]:
    """The progress to keep for next time, and the totals of the whole study.

    `option_var` has the rows of the sets' samples, as `tally_portfolios` and `score_options` take.
    """
    before = max(progress.before, _settled_month(sets))
    kept, whole = {}, {}
    for name, each in sets.items():
        whole[name] = tally = deepcopy(progress.tallies.get(name)) or Tally.empty(layout)
        months = monthly_forecasts(each.samples, option_var, each.market, layout)
        for first, forecasts in months if each.samples else ():
            if first >= before and name not in kept:
                kept[name] = deepcopy(tally)
            if first >= progress.before:
                tally.add(forecasts, layout, forecasts.count_before(first))
    sums = monthly_sums(option_var.filter(pl.col("date") >= progress.before))
    sums = pl.concat([progress.score_sums, sums], how="diagonal")
    return (
        Progress(before, whole | kept, sums.filter(pl.col("month") < before)),
        Progress(dt.date.max, whole, sums),
    )


def _settled_month(sets: Mapping[str, StudiedSet]) -> dt.date:
    latest = np.datetime64(max(each.through for each in sets.values()), "M")
    spans = [
        (np.datetime64(sample.month, "M") - sample.dates[0].astype("datetime64[M]")).astype(int)
        for each in sets.values()
        for sample in each.samples
        if sample.month > (latest - 12).item()
    ]
    month: dt.date = (latest - max(spans, default=0) - _SPARE_MONTHS).item()
    return month
