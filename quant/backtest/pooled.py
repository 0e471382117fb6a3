"""Backtests of many positions at once, such as all the calls on one underlying."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from gregas.quant.backtest import tally
from gregas.quant.backtest.bootstrap import block_weights, rate_interval
from gregas.quant.backtest.tally import Layout, Tally
from gregas.quant.backtest.verdicts import TRANSITIONS, Rules, nominal_rate, with_verdicts
from gregas.quant.support.threads import core_count
from gregas.quant.var.methods import Variant

# Basel's red zone starts where the interval of a 250-day series clears the nominal rate by about
# this factor: 1.4 at 95% and 1.9 at 99%.
RED_MULTIPLE = 1.5

Columns = dict[str, NDArray[Any]]


def backtest_pooled(tallies: dict[str, Tally], layout: Layout, rules: Rules) -> pl.DataFrame:
    """A row for each key, group, confidence and variant with a forecast.

    The columns are `key`, the layout's axes and those of `var_backtests` that apply to pooled rows.
    """
    if not tallies:
        return pl.DataFrame()
    with ThreadPoolExecutor(core_count()) as pool:
        counted = list(pool.map(lambda key: _count(key, tallies[key], layout, rules), tallies))
    rows = labelled_rows(dict(zip(tallies, counted, strict=True)), layout)
    groups = pl.DataFrame(layout.groups, ["breakdown", *layout.axes], orient="row")
    rows = with_verdicts(rows, ["key_number", "contest"], rules).hstack(groups[rows["group"]])
    rows = rows.drop("key_number", "contest", "group")
    low = pl.col("rate_low")
    return rows.with_columns(
        is_pooled=True,
        horizon_days=1,
        traffic_light=pl.when(low > RED_MULTIPLE * nominal_rate())
        .then(pl.lit("red"))
        .when(low > nominal_rate())
        .then(pl.lit("yellow"))
        .when(low.is_not_null())
        .then(pl.lit("green")),
    )


def labelled_rows(counted: dict[str, Columns], layout: Layout) -> pl.DataFrame:
    """One frame from each key's columns, among them level, variant, days, first_date and last_date.

    It adds key and key_number, and puts confidence and the variant's names for their indices.
    """
    parts = list(counted.values())
    columns = {name: np.concatenate([each[name] for each in parts]) for name in parts[0]}
    number = np.repeat(np.arange(len(parts)), [each["days"].size for each in parts])
    level, variant = columns.pop("level"), columns.pop("variant")
    variants = pl.DataFrame(list(map(tuple, layout.variants)), Variant._fields, orient="row")
    return (
        pl.DataFrame(columns)
        .hstack(variants[variant])
        .with_columns(
            pl.when(pl.col("days") > 0).then(pl.col("first_date", "last_date").cast(pl.Date)),
            key=pl.Series(list(counted)).gather(number),
            key_number=number,
            confidence=np.array(layout.confidences)[level],
        )
    )


def _count(key: str, totals: Tally, layout: Layout, rules: Rules) -> Columns:
    counts = _pool(totals.counts, layout)
    used = np.nonzero(counts[..., [tally.OBSERVATIONS, tally.NO_QUOTE, tally.PENDING]].any(axis=-1))
    group, level, variant = used
    counts, losses, spans = counts[used], _pool(totals.losses, layout)[used], totals.spans[used]
    blocks = _pool(totals.blocks, layout)[group, :, level, variant]
    days = spans[:, tally.DAYS]
    low, high = rate_interval(
        blocks[..., tally.OBSERVATIONS],
        blocks[..., tally.EXCEPTIONS],
        days,
        block_weights(key, tally.MAX_BLOCKS, rules.resamples),
        rules.significance,
    )
    observations = counts[:, tally.OBSERVATIONS]
    is_short = np.array([each.side == "short" for each in layout.variants])[variant]
    with np.errstate(invalid="ignore"):
        return {
            "group": group,
            "level": level,
            "variant": variant,
            "contest": (group * len(layout.confidences) + level) * 2 + is_short,
            "observations": observations,
            "exceptions": counts[:, tally.EXCEPTIONS],
            "no_quote": counts[:, tally.NO_QUOTE],
            "pending": counts[:, tally.PENDING],
            "negative": counts[:, tally.NEGATIVE],
            "falling": counts[:, tally.FALLING],
            **{name: counts[:, tally.N00 + index] for index, name in enumerate(TRANSITIONS)},
            "days": days,
            "first_date": spans[:, tally.FIRST_DAY],
            "last_date": spans[:, tally.LAST_DAY],
            "rate_low": low,
            "rate_high": high,
            "lopez_score": losses[:, tally.LOPEZ] / observations,
            "quantile_loss": losses[:, tally.QUANTILE] / observations,
            "common_observations": counts[:, tally.COMMON],
            "common_quantile_loss": losses[:, tally.COMMON_QUANTILE] / counts[:, tally.COMMON],
        }


def _pool(by_cell: NDArray[Any], layout: Layout) -> NDArray[Any]:
    """Sum the first axis from cells to groups."""
    pooled = np.zeros((len(layout.groups), *by_cell.shape[1:]), by_cell.dtype)
    for values, groups in zip(by_cell, layout.groups_of_cells, strict=True):
        for group in groups:
            pooled[group] += values
    return pooled
