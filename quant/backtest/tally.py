"""Running totals of a panel of VaR forecasts: all that a pooled backtest needs, in a fixed size.

Forecasts are added one by one in date order, so a tally is the same to the last bit however its
history was cut into pieces.
"""

import io
import itertools
import zlib
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from gregas.quant.support.arrays import Floats, Integers, as_days
from gregas.quant.support.kernels import cached
from gregas.quant.var.delta_gamma import EXCEPTION_MARGIN
from gregas.quant.var.methods import Variant as Variant

MAX_BLOCKS = 40
SHORTEST_BLOCK = 5

# The last axis of a tally's arrays. N00 to N11 are one contract's transitions between sessions.
OBSERVATIONS, EXCEPTIONS, NO_QUOTE, PENDING, NEGATIVE, FALLING, COMMON, N00, N01, N10, N11 = range(
    11
)
LOPEZ, QUANTILE, COMMON_QUANTILE = range(3)
DAYS, FIRST_DAY, LAST_DAY = range(3)


def block_length(dates: int) -> int:
    """Dates in a bootstrap block. It doubles as history grows, so stored blocks merge in pairs.

    Only dates with a forecast count: a stray old file must not stretch the blocks.
    """
    length = SHORTEST_BLOCK
    while dates > length * MAX_BLOCKS:
        length *= 2
    return length


@dataclass(frozen=True)
class Layout:
    """What a tally tells apart.

    A cell has one label on each axis. A breakdown keeps some axes and pools over the others, which
    it labels 'all'; each of its label combinations is a group.
    """

    confidences: tuple[float, ...]  # ascending
    variants: tuple[Variant, ...]
    axes: dict[str, tuple[str, ...]]
    breakdowns: dict[str, tuple[str, ...]]

    @cached_property
    def cells(self) -> list[tuple[str, ...]]:
        return list(itertools.product(*self.axes.values()))

    @cached_property
    def groups(self) -> list[tuple[str, ...]]:
        """The breakdown's name and the labels of each group."""
        return list(
            dict.fromkeys(
                self._group(name, cell) for name in self.breakdowns for cell in self.cells
            )
        )

    @cached_property
    def groups_of_cells(self) -> Integers:
        """For each cell, its group in each breakdown."""
        return np.array(
            [
                [self.groups.index(self._group(b, cell)) for b in self.breakdowns]
                for cell in self.cells
            ]
        )

    def _group(self, breakdown: str, cell: tuple[str, ...]) -> tuple[str, ...]:
        kept = self.breakdowns[breakdown]
        labels = zip(self.axes, cell, strict=True)
        return (breakdown, *(label if axis in kept else "all" for axis, label in labels))


class Forecasts(NamedTuple):
    """Rows in order of day, contract and level, one for each of those."""

    day: Integers  # since the epoch
    previous_day: Integers  # the session before
    contract: Integers
    level: Integers  # index into the layout's confidences
    cell: Integers
    scale: Floats  # positive; losses are scored in fractions of it
    pnl: Floats  # of the long position; NaN if unknown
    is_pending: NDArray[np.bool_]
    var: Floats  # one column per variant; NaN where it made no forecast

    def rows(self, start: int, stop: int) -> "Forecasts":
        return Forecasts(*(column[start:stop] for column in self))  # type: ignore[arg-type]

    def count_before(self, date: Any) -> int:
        return int(np.searchsorted(self.day, as_days(date).astype(np.int64)))


@dataclass
class Tally:
    counts: Integers  # cell, level, variant, what
    losses: Floats  # cell, level, variant, what
    spans: Integers  # group, level, variant, what
    blocks: NDArray[np.int32]  # cell, block, level, variant, observations or exceptions
    is_competing: NDArray[np.bool_]  # level, variant: it has made a forecast
    dates: int = 0  # distinct ones so far

    @classmethod
    def empty(cls, layout: Layout) -> Self:
        cells, each = len(layout.cells), (len(layout.confidences), len(layout.variants))
        return cls(
            counts=np.zeros((cells, *each, N11 + 1), np.int64),
            losses=np.zeros((cells, *each, COMMON_QUANTILE + 1)),
            spans=np.zeros((len(layout.groups), *each, LAST_DAY + 1), np.int64),
            blocks=np.zeros((cells, MAX_BLOCKS, *each, EXCEPTIONS + 1), np.int32),
            is_competing=np.zeros(each, np.bool_),
        )

    @classmethod
    def from_bytes(cls, stored: bytes) -> Self:
        stream = io.BytesIO(zlib.decompress(stored))
        counts, losses, spans, blocks, is_competing, dates = (np.load(stream) for _ in fields(cls))
        return cls(counts, losses, spans, blocks, is_competing, int(dates))

    def to_bytes(self) -> bytes:
        stream = io.BytesIO()
        for field in fields(self):
            np.save(stream, getattr(self, field.name))
        return zlib.compress(stream.getbuffer(), level=1)

    def add(self, forecasts: Forecasts, layout: Layout, start: int = 0) -> None:
        """Add the rows from `start` on, which must be later than all added so far.

        The rows before `start` only tell what happened on the session before.
        """
        if start >= forecasts.day.size:
            return
        days = forecasts.day
        dates_before = np.concatenate(([0], np.cumsum(days[1:] > days[:-1])))
        dates_before += self.dates - dates_before[start]
        self._make_room(int(dates_before[-1]) + 1)
        _add(
            forecasts,
            start,
            dates_before // block_length(self.dates),
            np.array(layout.confidences),
            np.array([variant.side == "short" for variant in layout.variants], np.int64),
            layout.groups_of_cells,
            *(self.counts, self.losses, self.spans, self.blocks, self.is_competing),
        )

    def _make_room(self, dates: int) -> None:
        for _ in range(int(np.log2(block_length(dates) // block_length(self.dates)))):
            merged = self.blocks[:, 0::2] + self.blocks[:, 1::2]
            self.blocks = np.concatenate([merged, np.zeros_like(merged)], axis=1)
        self.dates = dates


@cached(error_model="numpy")
def _add(
    rows: Forecasts,
    start: int,
    block: Integers,
    confidences: Floats,
    is_short: Integers,
    groups_of_cells: Integers,
    counts: Integers,
    losses: Floats,
    spans: Integers,
    blocks: NDArray[np.int32],
    is_competing: NDArray[np.bool_],
) -> None:
    day, previous_day, contract, levels, cells, scale, pnl, is_pending, var = rows
    variants = is_short.size
    is_common = np.empty(2, np.bool_)  # by side
    seen_on = np.full(counts.shape[:3], np.iinfo(np.int64).min)
    before = 0  # walks one session behind `row`
    for row in range(start, day.size):
        cell, level = cells[row], levels[row]
        wanted = (previous_day[row], contract[row], level)
        while (day[before], contract[before], levels[before]) < wanted:
            before += 1
        follows = (day[before], contract[before], levels[before]) == wanted
        follows = follows and not np.isnan(pnl[before])
        has_lower_level = (
            row > 0 and day[row - 1] == day[row] and contract[row - 1] == contract[row]
        )

        is_common[0] = is_common[1] = True
        for variant in range(variants):
            if np.isnan(var[row, variant]):
                if is_competing[level, variant]:
                    is_common[is_short[variant]] = False
            elif not is_competing[level, variant]:
                # A newcomer had no part in any earlier observation, so none of those is common.
                is_competing[level, variant] = True
                for rival in range(variants):
                    if is_short[rival] == is_short[variant]:
                        for any_cell in range(counts.shape[0]):
                            counts[any_cell, level, rival, COMMON] = 0
                            losses[any_cell, level, rival, COMMON_QUANTILE] = 0.0

        count, score = counts[cell, level], losses[cell, level]
        in_block = blocks[cell, block[row], level]
        rate = 1 - confidences[level]
        for variant in range(variants):
            forecast = var[row, variant]
            if np.isnan(forecast):
                continue
            count[variant, NEGATIVE] += forecast < 0
            if has_lower_level:
                count[variant, FALLING] += forecast < var[row - 1, variant] - EXCEPTION_MARGIN
            if np.isnan(pnl[row]):
                count[variant, PENDING if is_pending[row] else NO_QUOTE] += 1
                continue

            sign = 2.0 * is_short[variant] - 1.0
            failed = sign * pnl[row] > forecast + EXCEPTION_MARGIN
            excess = (sign * pnl[row] - forecast) / scale[row]
            quantile_loss = (failed - rate) * excess
            count[variant, OBSERVATIONS] += 1
            in_block[variant, OBSERVATIONS] += 1
            score[variant, QUANTILE] += quantile_loss
            if failed:
                count[variant, EXCEPTIONS] += 1
                in_block[variant, EXCEPTIONS] += 1
                score[variant, LOPEZ] += 1 + excess * excess
            if is_common[is_short[variant]]:
                count[variant, COMMON] += 1
                score[variant, COMMON_QUANTILE] += quantile_loss
            if follows and not np.isnan(var[before, variant]):
                had_failed = sign * pnl[before] > var[before, variant] + EXCEPTION_MARGIN
                count[variant, N00 + 2 * had_failed + failed] += 1
            if seen_on[cell, level, variant] != day[row]:
                seen_on[cell, level, variant] = day[row]
                for breakdown in range(groups_of_cells.shape[1]):
                    group = groups_of_cells[cell, breakdown]
                    if spans[group, level, variant, DAYS] == 0:
                        spans[group, level, variant, FIRST_DAY] = day[row]
                    elif spans[group, level, variant, LAST_DAY] == day[row]:
                        continue
                    spans[group, level, variant, LAST_DAY] = day[row]
                    spans[group, level, variant, DAYS] += 1
