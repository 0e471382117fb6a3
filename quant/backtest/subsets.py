"""Exception rates of subsets of the forecasts: by volatility regime, and by how the outcome is had.

These need only counts by block of dates, so they cost a fraction of a full `Tally`.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from gregas.quant.backtest import tally
from gregas.quant.backtest.bootstrap import block_weights, rate_interval
from gregas.quant.backtest.pooled import Columns, labelled_rows
from gregas.quant.backtest.regimes import REGIMES
from gregas.quant.backtest.tally import MAX_BLOCKS, Forecasts, Layout, Tally, block_length
from gregas.quant.backtest.verdicts import Rules, judge_rates
from gregas.quant.support.arrays import Floats, Integers
from gregas.quant.support.kernels import cached
from gregas.quant.var.delta_gamma import EXCEPTION_MARGIN

# traded: the next day's trade. marked: the surface's mark, for want of one. all: either.
# control: the mark, although there was a trade.
OUTCOMES = ("traded", "marked", "all", "control")
SUBSETS = (*REGIMES, *OUTCOMES)
_TRADED, _MARKED, _ALL, _CONTROL = (SUBSETS.index(name) for name in OUTCOMES)


class Circumstances(NamedTuple):
    """A value for each row of some `Forecasts`."""

    regime: Integers  # index into REGIMES
    marked_pnl: Floats  # of the long position; NaN if there is no mark

    def rows(self, start: int, stop: int) -> "Circumstances":
        return Circumstances(self.regime[start:stop], self.marked_pnl[start:stop])


@dataclass
class SubsetTally:
    """It is given the same forecasts as a `Tally`, and so has the same blocks of dates."""

    blocks: NDArray[np.int32]  # block, subset, level, observations or exceptions, variant
    spans: Integers  # subset, level, variant; days, first day or last day
    dates: int = 0

    @classmethod
    def empty(cls, layout: Layout) -> Self:
        each, variants = (len(SUBSETS), len(layout.confidences)), len(layout.variants)
        return cls(
            np.zeros((MAX_BLOCKS, *each, 2, variants), np.int32),
            np.zeros((*each, variants, 3), np.int64),
        )

    def add(self, forecasts: Forecasts, circumstances: Circumstances, layout: Layout) -> None:
        """Add rows that are all later than those added so far."""
        if not forecasts.day.size:
            return
        starts = np.flatnonzero(forecasts.day[1:] != forecasts.day[:-1]) + 1
        edges = np.concatenate(([0], starts, [forecasts.day.size]))
        numbers = self.dates + np.arange(edges.size - 1)
        length, self.dates = block_length(self.dates), self.dates + numbers.size
        while length < block_length(self.dates):
            merged = self.blocks[0::2] + self.blocks[1::2]
            self.blocks, length = np.concatenate([merged, np.zeros_like(merged)]), 2 * length
        _add(
            *(forecasts.day, forecasts.level, forecasts.pnl, forecasts.var, *circumstances),
            np.array([1.0 if each.side == "short" else -1.0 for each in layout.variants]),
            *(edges, numbers // length, self.blocks, self.spans),
        )


@cached()
def _add(
    day: Integers,
    level: Integers,
    pnl: Floats,
    var: Floats,
    regime: Integers,
    marked_pnl: Floats,
    signs: Floats,
    edges: Integers,
    block: Integers,
    blocks: NDArray[np.int32],
    spans: Integers,
) -> None:
    _, subsets, levels, _, variants = blocks.shape
    for date in range(block.size):
        today = np.zeros((subsets, levels, 2, variants), np.int32)
        for row in range(edges[date], edges[date + 1]):
            is_traded = not np.isnan(pnl[row])
            if is_traded:
                _observe(today[_TRADED, level[row]], pnl[row], var[row], signs)
            if not np.isnan(marked_pnl[row]):
                subset = _CONTROL if is_traded else _MARKED
                _observe(today[subset, level[row]], marked_pnl[row], var[row], signs)
        own_regime, on = regime[edges[date]], day[edges[date]]
        for subset, at, variant in np.ndindex(subsets, levels, variants):
            for what in range(2):
                if subset in (own_regime, _ALL):
                    today[subset, at, what, variant] += today[_TRADED, at, what, variant]
                if subset == _ALL:
                    today[subset, at, what, variant] += today[_MARKED, at, what, variant]
                blocks[block[date], subset, at, what, variant] += today[subset, at, what, variant]
            if today[subset, at, tally.OBSERVATIONS, variant]:
                if not spans[subset, at, variant, tally.DAYS]:
                    spans[subset, at, variant, tally.FIRST_DAY] = on
                spans[subset, at, variant, tally.LAST_DAY] = on
                spans[subset, at, variant, tally.DAYS] += 1


@cached(inline="always")
def _observe(counts: NDArray[np.int32], pnl: float, var: Floats, signs: Floats) -> None:
    for variant in range(signs.size):
        counts[tally.OBSERVATIONS, variant] += not np.isnan(var[variant])
        counts[tally.EXCEPTIONS, variant] += signs[variant] * pnl > var[variant] + EXCEPTION_MARGIN


def backtest_subsets(
    tallies: Mapping[str, tuple[Tally, SubsetTally]], layout: Layout, rules: Rules
) -> pl.DataFrame:
    """A row for each key, subset, confidence and variant, with the columns of `judge_rates`.

    A regime with no observation has no row. `untested` counts the forecasts that belong to one of
    the OUTCOMES and lack it.
    """
    rows = labelled_rows({key: _count(key, *each, rules) for key, each in tallies.items()}, layout)
    rows = rows.drop("key_number").with_columns(subset=pl.Series(SUBSETS).gather(rows["subset"]))
    return judge_rates(rows, rules)


def _count(key: str, whole: Tally, subsets: SubsetTally, rules: Rules) -> Columns:
    traded, no_quote = (
        whole.counts[..., what].sum(axis=0) for what in (tally.OBSERVATIONS, tally.NO_QUOTE)
    )
    eligible = np.zeros(subsets.spans.shape[:3], np.int64)
    eligible[[_TRADED, _ALL]] = traded + no_quote
    eligible[_MARKED], eligible[_CONTROL] = no_quote, traded
    subset, level, variant = used = np.nonzero(eligible + subsets.spans[..., tally.DAYS])
    observations, exceptions = (
        subsets.blocks[:, subset, level, what, variant].T for what in (0, 1)
    )
    days, first, last = subsets.spans[used].T
    weights = block_weights(key, MAX_BLOCKS, rules.resamples)
    low, high = rate_interval(observations, exceptions, days, weights, rules.significance)
    return {
        "subset": subset,
        "level": level,
        "variant": variant,
        "days": days,
        "first_date": first,
        "last_date": last,
        "untested": eligible[used] - observations.sum(axis=1),
        "observations": observations.sum(axis=1, dtype=np.int64),
        "exceptions": exceptions.sum(axis=1, dtype=np.int64),
        "rate_low": low,
        "rate_high": high,
    }
