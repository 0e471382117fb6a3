"""Sets of (key, session) pairs, kept as rows of key, market, first and last."""

import datetime as dt
from collections.abc import Iterable

import numpy as np
import polars as pl

from gregas.quant.markets import MARKETS
from gregas.quant.support.arrays import Days

EARLIEST, LATEST = dt.date(1900, 1, 1), dt.date(2200, 1, 1)

NO_SPANS = pl.DataFrame(
    schema={"key": pl.String, "market": pl.String, "first": pl.Date, "last": pl.Date}
)


def spans_of(cells: pl.DataFrame) -> pl.DataFrame:
    """The spans of rows of key, market and date. A null date stands for every date."""
    date = pl.col("date")
    return merge(
        cells.select("key", "market", first=date.fill_null(EARLIEST), last=date.fill_null(LATEST))
    )


def merge(*spans: pl.DataFrame) -> pl.DataFrame:
    """The union, with spans that overlap or follow one another joined."""
    if all(each.is_empty() for each in spans):
        return NO_SPANS
    ordered = pl.concat([NO_SPANS, *spans]).sort("key", "market", "first")
    # In numpy, since a plan merges a hundred small frames. Each key gets dates of its own.
    groups = ordered.select(pl.struct("key", "market").rle_id()).to_series().to_numpy()
    offsets = groups.astype(np.int64) << 32
    first, last = (ordered[name].to_numpy() for name in ("first", "last"))
    reach = np.maximum.accumulate(offsets + _shifted(ordered, "last", 1).astype(np.int64))
    starts = np.flatnonzero(np.append(True, (offsets + first.astype(np.int64))[1:] > reach[:-1]))
    return ordered[starts].with_columns(last=pl.Series(np.maximum.reduceat(last, starts)))


def widen(spans: pl.DataFrame, back: int, ahead: int) -> pl.DataFrame:
    """Move each start `back` sessions earlier and each end `ahead` sessions later."""
    first, last = _shifted(spans, "first", -back), _shifted(spans, "last", ahead)
    return spans.with_columns(pl.Series("first", first), pl.Series("last", last))


def during(spans: pl.DataFrame, periods: Iterable[tuple[dt.date, dt.date]]) -> pl.DataFrame:
    """The parts of `spans` that lie between a first and a last date of `periods`."""
    parts = (
        spans.with_columns(pl.col("first").clip(first), pl.col("last").clip(None, last))
        for first, last in periods
    )
    return pl.concat(parts).filter(pl.col("first") <= pl.col("last"))


def inside(cells: pl.DataFrame, spans: pl.DataFrame) -> pl.Series:
    """Whether each row of key and date falls in one of `spans`."""
    if spans.is_empty() or cells.is_empty():
        return pl.zeros(cells.height, pl.Boolean, eager=True)
    reach = spans.sort("first").select("key", "first", pl.col("last").cum_max().over("key"))
    return (
        cells.select("key", "date")
        .with_row_index()
        .sort("date")
        .join_asof(reach, left_on="date", right_on="first", by="key", check_sortedness=False)
        .sort("index")
        .select((pl.col("date") <= pl.col("last")).fill_null(False))
        .to_series()
    )


def _shifted(spans: pl.DataFrame, column: str, sessions: int) -> Days:
    dates = spans[column].to_numpy().astype("datetime64[D]")
    if sessions:
        markets = spans["market"]
        names = markets.unique()
        for name in names:
            rows = (markets == name).to_numpy() if len(names) > 1 else slice(None)
            dates[rows] = MARKETS[name].shift(dates[rows], sessions)
    return np.clip(dates, np.datetime64(EARLIEST), np.datetime64(LATEST))
