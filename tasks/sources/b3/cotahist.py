"""COTAHIST: closes of shares, funds and options for a day, a month or a year."""

import datetime as dt
import re

import numpy as np
import polars as pl

from gregas.tasks.sources.archive import Member
from gregas.tasks.sources.b3.cotahist_blocks import HEADER, read_quotes
from gregas.tasks.sources.b3.cotahist_scan import IS_CALL, IS_EUROPEAN, OLD_CURRENCY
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

_IS_INDEX = pl.col("paper") < 0
_INDEX_NAME = pl.col("ticker").str.head(4)


def is_cotahist(member: Member) -> bool:
    return member.head_text.startswith(HEADER) or bool(_QUOTE.match(member.head_text))


def read_cotahist(member: Member) -> Parsed:
    """Spot rows become prices or index settlements, and options get their underlying by ISIN."""
    quotes = read_quotes(member)
    shares = quotes.spot.filter(~_IS_INDEX)
    settlements = quotes.spot.filter(_IS_INDEX).with_columns(ticker=_INDEX_NAME, settlement="close")
    options = _with_type_and_style(_with_underlyings(quotes.options, shares))
    frames = {"option_quotes": options, "prices": shares, "index_settlements": settlements}
    return Parsed(
        kind="cotahist",
        frames={table: conform(table, frame) for table, frame in frames.items()},
        rows_read=quotes.count,
        skipped=_skip_reasons(quotes.skipped),
        market="b3",
        is_complete=True,
        warnings=_check_index_scale(options, settlements),
    )


def _with_underlyings(options: pl.DataFrame, shares: pl.DataFrame) -> pl.DataFrame:
    """Only the same session counts, so that a day's file and its year's file agree."""
    keys = ["date", "paper"]
    underlyings = (
        shares.lazy()
        .filter(pl.col("paper") > 0, pl.col("ticker") != "")
        .select(*keys, "trades", underlying="ticker")
    )
    # Options on one paper come together, so only the first of each run is looked up.
    is_first = pl.any_horizontal(pl.col(keys).ne_missing(pl.col(keys).shift()))
    firsts = options.select(is_first).to_series()
    run_of_row = firsts.cum_sum() - 1
    runs = (
        options.select(*keys, "ticker")
        .filter(firsts)
        .lazy()
        .with_row_index("run")
        .join(underlyings, on=keys, how="left")
        # Where two tickers share an ISIN, the more traded one is the underlying.
        .sort("run", "trades", "underlying", descending=[False, True, False], nulls_last=True)
        .filter(pl.col("run").is_first_distinct())
        .select("paper", underlying=pl.when(_IS_INDEX).then(_INDEX_NAME).otherwise("underlying"))
        .collect()
        .rechunk()
    )
    options = options.with_columns(runs["underlying"].gather(run_of_row))
    orphans = runs.filter(pl.col("underlying").is_null())["paper"].unique()
    if orphans.is_empty():
        return options
    reasons = {paper: _no_underlying(paper) for paper in orphans}
    reason_of_run = runs.select(
        pl.when(pl.col("underlying").is_null()).then(
            pl.col("paper").replace_strict(reasons, default=None, return_dtype=pl.String)
        )
    ).to_series()
    reason = reason_of_run.gather(run_of_row)
    return options.with_columns(
        problem=pl.col("problem").fill_null(reason) if "problem" in options else reason
    )


def _no_underlying(paper: int) -> str:
    if not paper:
        return "no underlying: its ISIN (CODISI) is blank or unreadable"
    return f"no underlying: nothing with ISIN {np.base_repr(paper, 36)} traded spot that session"


def _with_type_and_style(options: pl.DataFrame) -> pl.DataFrame:
    flags = options["flags"].to_numpy()
    is_call, is_european = flags & IS_CALL > 0, flags & IS_EUROPEAN > 0
    is_early = (options["date"] < _STYLE_MARKED_FROM).fill_null(False).to_numpy()
    style = is_european + np.uint32(2) * (is_early & ~is_call & ~is_european)
    return options.with_columns(
        type=pl.Series(["put", "call"]).gather(is_call.astype(np.uint32)),
        style=pl.Series(["american", "european", None]).gather(style),
    )


def _skip_reasons(counts: np.ndarray) -> dict[str, int]:
    skipped: dict[str, int] = {}
    for code in np.flatnonzero(counts).tolist():
        reason = _SKIP_REASONS.get(code, f"market {code:03}")
        skipped[reason] = skipped.get(reason, 0) + int(counts[code])
    return skipped


def _check_index_scale(options: pl.DataFrame, settlements: pl.DataFrame) -> tuple[str, ...]:
    """B3 has rescaled index options before: notice if strikes stop being in index points."""
    ratios = (
        options.select("date", "underlying", "strike", "paper")
        .filter(_IS_INDEX)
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
