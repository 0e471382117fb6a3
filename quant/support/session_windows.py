"""Trailing windows of sessions over rows sorted by a key and a date."""

import numpy as np
import polars as pl

from gregas.quant.markets import Market
from gregas.quant.support.arrays import Integers


def runs(rows: pl.DataFrame, *key: str) -> pl.DataFrame:
    """One row for each run of equal `key` in sorted rows, with its `start` and `stop`."""
    return (
        rows.select(key)
        .with_row_index("row")
        .group_by(key, maintain_order=True)
        .agg(start=pl.col("row").first(), stop=pl.col("row").last() + 1)
        .cast({"start": pl.Int64, "stop": pl.Int64})
    )


def windows(
    wanted: pl.DataFrame, history: pl.DataFrame, key: list[str], market: Market, back: int, end: int
) -> tuple[Integers, Integers]:
    """The start and stop of each wanted row's window among the rows of `history`.

    A window has the same `key`, and dates from `back` to `end` sessions before the row's own,
    both included. `history` is sorted by key and date.
    """
    keys = pl.concat([history.select(key), wanted.select(key)]).unique(maintain_order=True)
    numbered = keys.with_row_index("number")

    def offsets(rows: pl.DataFrame) -> Integers:
        numbers = rows.select(key).join(numbered, on=key, how="left", maintain_order="left")
        return numbers["number"].to_numpy().astype(np.int64) << 32

    places = offsets(history) + history["date"].to_numpy().astype(np.int64)
    own = offsets(wanted)
    first, last = (own + market.shift(wanted["date"], -n).astype(np.int64) for n in (back, end))
    return np.searchsorted(places, first), np.searchsorted(places, last, side="right")
