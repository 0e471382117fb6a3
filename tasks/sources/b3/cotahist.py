"""COTAHIST: closes of shares, funds and options for a day, a month or a year."""

import datetime as dt
import re
from concurrent.futures import ThreadPoolExecutor
from functools import cache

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
# B3 does not document the mark.
_STYLE_MARKED_FROM = dt.date(2016, 1, 4)
_PLAUSIBLE_STRIKE_TO_INDEX = (0.5, 2.0)

_SESSION_AND_PAPER = ["date", "paper"]
_IS_INDEX = pl.col("paper") < 0
_INDEX_NAME = pl.col("ticker").str.head(4)


def is_cotahist(member: Member) -> bool:
    return member.head_text.startswith(HEADER) or bool(_QUOTE.match(member.head_text))


def read_cotahist(member: Member) -> Parsed:
    """Spot rows become prices or index settlements, and options get their underlying by ISIN."""
    quotes = read_quotes(member)
    shares = quotes.spot.filter(~_IS_INDEX)
    settlements = quotes.spot.filter(_IS_INDEX).with_columns(ticker=_INDEX_NAME, settlement="close")
    with ThreadPoolExecutor(1) as beside:  # polars uses one core for most of either job
        states = beside.submit(_states, shares)
        placed = _with_underlyings(quotes.options, shares)
        options, baskets = _apart_from_baskets(placed)
        options = _with_type_and_style(options)
    skipped = _skip_reasons(quotes.skipped)
    if baskets.height:
        skipped["option on a basket of shares"] = baskets.height
    # An unreadable volume or quote is unknown, and no reason to lose the close beside it.
    trading = pl.col("quantity", "bid", "ask")
    prices = shares.with_columns(pl.when(trading >= 0).then(trading))
    frames = {"option_quotes": options, "prices": prices, "index_settlements": settlements}
    return Parsed(
        kind="cotahist",
        frames={table: conform(table, frame) for table, frame in frames.items()},
        rows_read=quotes.count,
        skipped=skipped,
        market="b3",
        is_complete=True,
        warnings=_check_index_scale(options, settlements),
        share_states=states.result(),
        basket_options=_with_issuer_share(baskets, shares),
    )


def _states(shares: pl.DataFrame) -> pl.DataFrame:
    is_sound = pl.col("problem").is_null() if "problem" in shares else pl.lit(True)
    shares = shares.filter(is_sound, pl.col("distribution") >= 0)
    isins = {
        paper: np.base_repr(paper, 36) if paper else None for paper in shares["paper"].unique()
    }
    markers = {
        code: code.to_bytes(3, "little").decode("latin-1").strip()
        for code in shares["marker"].unique()
    }
    return shares.unique(["date", "ticker"], keep="first").select(
        "date",
        "ticker",
        "distribution",
        isin=pl.col("paper").replace_strict(isins, return_dtype=pl.String),
        marker=pl.col("marker").replace_strict(markers, return_dtype=pl.String),
    )


def _with_underlyings(options: pl.DataFrame, shares: pl.DataFrame) -> pl.DataFrame:
    """Only the same session counts, so that a day's file and its year's file agree."""
    shares = _one_ticker_per_isin(shares)
    place = _place_among(shares, options.select(_SESSION_AND_PAPER))
    underlying = shares["ticker"].gather(place)
    is_index = options["paper"] < 0
    underlying.scatter(is_index.arg_true(), options["ticker"].filter(is_index).str.head(4))
    options = options.with_columns(underlying=underlying)
    orphans = underlying.is_null()
    if not orphans.any():
        return options
    problem = options["problem"] if "problem" in options else underlying.clear(len(underlying))
    rows = (orphans & problem.is_null()).arg_true()
    reasons = pl.Series(map(_no_underlying, options["paper"].gather(rows)), dtype=pl.String)
    return options.with_columns(problem=problem.scatter(rows, reasons))


def _apart_from_baskets(options: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """A corporate event leaves options on a certificate (ISIN type CDA) that never trades spot.

    Most sessions have a few, and quarantining them would raise an alarm every day.
    """
    orphaned = options["paper"].filter(options["underlying"].is_null()).unique().drop_nulls()
    baskets = [paper for paper in orphaned if np.base_repr(paper, 36)[6:9] == "CDA"]
    if not baskets:
        return options, options.clear()
    is_basket = (pl.col("paper").is_in(baskets) & pl.col("underlying").is_null()).fill_null(False)
    return options.filter(~is_basket), options.filter(is_basket)


def _with_issuer_share(baskets: pl.DataFrame, shares: pl.DataFrame) -> pl.DataFrame:
    """Each series under the first of its issuer's shares that traded that session."""
    root = pl.col("ticker").str.head(4)
    series = baskets.select("date", "ticker", "expiry", root=root).drop_nulls()
    own = shares.filter(root.is_in(series["root"].unique().implode()))
    first = own.group_by("date", root=root).agg(underlying=pl.col("ticker").min())
    return series.join(first, on=["date", "root"]).drop("root")


def _one_ticker_per_isin(shares: pl.DataFrame) -> pl.DataFrame:
    """Where two tickers share an ISIN, the more traded one is the underlying."""
    shares = shares.select(*_SESSION_AND_PAPER, "ticker", "trades")
    shares = shares.filter(pl.col("paper") > 0, pl.col("ticker") != "")
    if shares.n_unique(_SESSION_AND_PAPER) == shares.height:
        return shares
    shares = shares.sort("trades", "ticker", descending=[True, False], nulls_last=True)
    return shares.unique(_SESSION_AND_PAPER, keep="first")


def _place_among(shares: pl.DataFrame, keys: pl.DataFrame) -> pl.Series:
    """The row of `shares` for each key, or null. A run of equal keys is looked up once."""
    starts_run = keys.select(pl.any_horizontal(pl.all().ne_missing(pl.all().shift()))).to_series()
    places = shares.select(_SESSION_AND_PAPER).with_row_index("place")
    runs = keys.filter(starts_run).join(places, _SESSION_AND_PAPER, "left", maintain_order="left")
    return runs["place"].gather(starts_run.cum_sum() - 1)


@cache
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
