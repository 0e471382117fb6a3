"""COTAHIST: closes of shares, funds and options for a day, a month or a year."""

import datetime as dt
import re

import numpy as np
import polars as pl

from gregas.tasks.sources.archive import Member
from gregas.tasks.sources.b3.cotahist_blocks import HEADER, read_blocks
from gregas.tasks.sources.b3.cotahist_scan import (
    IS_CALL,
    IS_INDEX,
    IS_MARKED_EUROPEAN,
    IS_PUT,
    OLD_CURRENCY,
    isin_text,
)
from gregas.tasks.sources.b3.fields import OLD_CURRENCY_REASON
from gregas.tasks.sources.records import Parsed, conform

_QUOTE = re.compile(r"01\d{10}[^\r\n]{12}\d{3}[^\r\n]{218}[\r\n]")
_SKIP_REASONS = {
    12: "option exercise",
    13: "option exercise",
    17: "auction",
    20: "odd lot",
    30: "forward",
    50: "stock future",
    60: "stock future",
    OLD_CURRENCY: OLD_CURRENCY_REASON,
}
# The first session known to mark European series. In 2003 no series is marked, not even a put.
_STYLE_MARKED_FROM = dt.date(2016, 1, 4)
_PLAUSIBLE_STRIKE_TO_INDEX = (0.5, 2.0)


def _has(flag: int) -> pl.Expr:
    return pl.col("flags") & flag != 0


_INDEX_NAME = pl.col("ticker").str.head(4)


def is_cotahist(member: Member) -> bool:
    return member.head_text.startswith(HEADER) or bool(_QUOTE.match(member.head_text))


def read_cotahist(member: Member) -> Parsed:
    """Spot rows become prices or index settlements, and options get their underlying by ISIN."""
    blocks = []
    counts = np.zeros(OLD_CURRENCY + 1, np.int64)
    rows_read = 0
    for scan in read_blocks(member):
        blocks.append(scan.rows)
        counts += scan.skipped
        rows_read += scan.quotes
    rows = pl.concat(blocks, rechunk=False)
    del blocks
    is_option = _has(IS_CALL | IS_PUT)
    spot = rows.filter(~is_option)
    rows = rows.filter(is_option)
    shares = spot.filter(~_has(IS_INDEX))
    settlements = spot.filter(_has(IS_INDEX)).with_columns(ticker=_INDEX_NAME, settlement="close")
    options = _describe_options(rows, shares)
    frames = {"option_quotes": options, "prices": shares, "index_settlements": settlements}
    return Parsed(
        kind="cotahist",
        frames={table: conform(table, frame) for table, frame in frames.items()},
        rows_read=rows_read,
        skipped=_skip_reasons(counts),
        market="b3",
        is_complete=True,
        warnings=_check_index_scale(options, settlements),
    )


def _describe_options(options: pl.DataFrame, shares: pl.DataFrame) -> pl.DataFrame:
    # Only the same session counts, so that a day's file and its year's file give the same rows.
    underlyings = (
        shares.filter(pl.col("isin") > 0, pl.col("ticker") != "")
        .sort("trades", "ticker", descending=[True, False], nulls_last=True)
        .unique(["date", "isin"], keep="first")
        .select("date", "isin", underlying="ticker")
    )
    found = options.select("date", "isin").join(
        underlyings, on=["date", "isin"], how="left", maintain_order="left"
    )
    style = (
        pl.when(_has(IS_INDEX | IS_MARKED_EUROPEAN))
        .then(pl.lit("european"))
        .when(_has(IS_CALL) | (pl.col("date") >= _STYLE_MARKED_FROM))
        .then(pl.lit("american"))
    )
    options = options.with_columns(
        underlying=pl.when(_has(IS_INDEX)).then(_INDEX_NAME).otherwise(found["underlying"]),
        type=pl.when(_has(IS_CALL)).then(pl.lit("call")).otherwise(pl.lit("put")),
        style=style,
    )
    is_orphan = pl.col("underlying").is_null() & pl.col("problem").is_null()
    orphans = options.select(pl.col("isin").filter(is_orphan).unique()).to_series()
    if orphans.is_empty():
        return options
    reasons = {
        code: f"no underlying: nothing with its ISIN ({isin_text(code)}) traded spot that session"
        for code in orphans
    }
    reason = pl.col("isin").replace_strict(reasons, default=None, return_dtype=pl.String)
    return options.with_columns(problem=pl.when(is_orphan).then(reason).otherwise("problem"))


def _skip_reasons(counts: np.ndarray) -> dict[str, int]:
    skipped: dict[str, int] = {}
    for code in np.flatnonzero(counts).tolist():
        reason = _SKIP_REASONS.get(code, f"market {code:03}")
        skipped[reason] = skipped.get(reason, 0) + int(counts[code])
    return skipped


def _check_index_scale(options: pl.DataFrame, settlements: pl.DataFrame) -> tuple[str, ...]:
    """B3 has rescaled index options before: notice if strikes stop being in index points."""
    ratios = (
        options.select("date", "underlying", "strike", "flags")
        .filter(_has(IS_INDEX))
        .join(settlements.select("date", "settlement", underlying="ticker"), ["date", "underlying"])
        .group_by("date", "underlying")
        .agg(ratio=(pl.col("strike") / pl.col("settlement")).median())
        .filter(~pl.col("ratio").is_between(*_PLAUSIBLE_STRIKE_TO_INDEX))
        .sort("date")
        .unique("underlying", keep="first", maintain_order=True)
    )
    return tuple(
        f"on {date} the median {index} strike is {ratio:.3g} times the index: check their scale"
        for date, index, ratio in ratios.iter_rows()
    )
