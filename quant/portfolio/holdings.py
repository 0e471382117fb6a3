"""From the rows of a positions file to the contracts held at each close."""

import datetime as dt
from collections.abc import Mapping
from fnmatch import fnmatchcase

import polars as pl

from gregas.quant.corporate_events import with_events
from gregas.quant.futures import describe_future
from gregas.quant.markets import B3, Market

CONTRACT = ["ticker", "expiry"]
# B3 cut the point of Ibovespa options to a cent, and multiplied open positions to match.
IBOV_RESIZED_ON, IBOV_RESIZED_BY = dt.date(2025, 2, 17), 100
_OPTION_MULTIPLIERS = {"b3": 1.0, "us": 100.0}
_FUTURE_MULTIPLIERS = {"IND": 1.0, "WIN": 0.2}


def rows_in_force(positions: pl.DataFrame, days: pl.DataFrame) -> pl.DataFrame:
    """For each portfolio and date in `days`, its constant rows and those of its latest date.

    `since` is a row's own date. Rows of quantity zero only mark a date, and are left out.
    """
    stated = positions.select("portfolio", "ticker", "expiry", "quantity", since="date")
    dates = stated.select("portfolio", "since").drop_nulls().unique().sort("since")
    latest = days.sort("date").join_asof(
        dates, left_on="date", right_on="since", by="portfolio", check_sortedness=False
    )
    dated = latest.join(stated, on=["portfolio", "since"])
    constant = days.join(stated.filter(pl.col("since").is_null()), on="portfolio")
    return pl.concat([dated, constant.select(dated.columns)]).filter(pl.col("quantity") != 0)


def with_mini_futures(futures: pl.DataFrame) -> pl.DataFrame:
    """Add WIN wherever only IND has a row: the two settle at the same price."""
    minis = futures.filter(pl.col("ticker").str.contains(r"^IND[A-Z]\d\d$")).with_columns(
        ticker="WIN" + pl.col("ticker").str.slice(3)
    )
    own = [name for name in ("date", "ticker") if name in futures.columns]
    return pl.concat([futures, minis.join(futures, on=own, how="anti")])


def stated_multiplier(ticker: str, stated: Mapping[str, float]) -> float | None:
    """The user's multiplier: of the ticker itself, else of the longest pattern that matches."""
    patterns = [pattern for pattern in stated if fnmatchcase(ticker, pattern)]
    return stated.get(ticker) or (stated[max(patterns, key=len)] if patterns else None)


def future_multiplier(ticker: str, stated: Mapping[str, float]) -> float | None:
    """None for a future whose size we cannot know."""
    usual = _FUTURE_MULTIPLIERS.get(ticker[:3]) if describe_future(ticker) else None
    return stated_multiplier(ticker, stated) or usual


def held_contracts(
    rows: pl.DataFrame, quotes: pl.DataFrame, shares: pl.DataFrame, market: Market
) -> pl.DataFrame:
    """Turn `rows_in_force` into contracts, adding underlying, type and is_reused.

    A row with no expiry means the first contract of its ticker that is alive on or after its own
    date, and a constant row the one alive on the day. Only what `quotes` (date, ticker, expiry,
    underlying, type) show by that day counts: until then the type is null. A contract is held up
    to its last session. `shares` has each portfolio's tickers that are no contracts.
    """
    held_shares = rows.join(shares, on=["portfolio", "ticker"], how="semi").with_columns(
        expiry=pl.lit(None, pl.Date), underlying="ticker", type=pl.lit("share"), is_reused=False
    )
    rows = rows.join(shares, on=["portfolio", "ticker"], how="anti").with_row_index()
    contracts = (
        quotes.sort("date")
        .group_by("ticker", found="expiry")
        .agg(pl.col("underlying", "type").first(), listed=pl.col("date").first())
    )
    contracts = contracts.with_columns(last=pl.Series(market.shift(contracts["found"], 0)))
    date, start = pl.col("date"), pl.coalesce("since", "date")
    is_named = pl.col("expiry").is_not_null()
    known = rows.join(contracts, on="ticker").filter(
        pl.col("listed") <= date, ~is_named | (pl.col("expiry") == pl.col("found"))
    )
    chosen = (
        known.with_columns(is_reused=pl.col("since").is_null() & (pl.len().over("index") > 1))
        .filter(is_named | (pl.col("last") >= start))
        .sort(pl.max_horizontal("listed", start), "found")
        .unique("index", keep="first")
        .with_columns(expiry="found")
    )
    accounted_for = pl.concat(
        [chosen.select("index"), known.filter(pl.col("since").is_null()).select("index")]
    )
    unquoted = (
        rows.join(accounted_for, on="index", how="anti")
        .filter(~is_named | (pl.col("expiry") >= date))
        .with_columns(underlying=None, type=None, is_reused=False)
    )
    parts = (held_shares, chosen.filter(date <= pl.col("last")), unquoted)
    return pl.concat(part.select(held_shares.columns).cast(held_shares.schema) for part in parts)


def size_positions(
    held: pl.DataFrame,
    quotes: pl.DataFrame,
    events: pl.DataFrame,
    market: Market,
    stated: Mapping[str, float],
) -> pl.DataFrame:
    """One row per portfolio, date and contract, with the day's quantity and multiplier.

    A dated quantity follows the splits since its date. A constant one stays as it is.
    """
    sizes = quotes.drop_nulls("multiplier").select(*CONTRACT, quoted="multiplier", quoted_on="date")
    rows = with_events(held, events, "since", "date").sort("date")
    rows = rows.join_asof(
        sizes.sort("quoted_on"),
        left_on="date",
        right_on="quoted_on",
        by=CONTRACT,
        check_sortedness=False,
    )
    tickers = rows["ticker"].unique().to_list()
    own, of_future = (
        pl.col("ticker").replace_strict(
            tickers, [find(ticker, stated) for ticker in tickers], return_dtype=pl.Float64
        )
        for find in (stated_multiplier, future_multiplier)
    )
    is_option = pl.col("type").is_in(["call", "put"])
    is_resized = is_option & own.is_null() & (pl.col("underlying") == B3.index)

    def resizing_since(date: pl.Expr) -> pl.Expr:
        spans_it = (date < IBOV_RESIZED_ON) & (pl.col("date") >= IBOV_RESIZED_ON)
        return pl.when(is_resized & spans_it).then(IBOV_RESIZED_BY).otherwise(1)

    of_option = pl.col("quoted").fill_null(_OPTION_MULTIPLIERS[market.name]) / resizing_since(
        pl.col("quoted_on").fill_null(dt.date.min)
    )
    return (
        rows.with_columns(
            quantity=pl.col("quantity") * pl.col("factor") * resizing_since(pl.col("since")),
            multiplier=pl.when(is_option)
            .then(pl.coalesce(own, of_option))
            .when(pl.col("type") == "future")
            .then(of_future)
            .when(pl.col("type") == "share")
            .then(1.0),
        )
        .group_by("portfolio", "date", *CONTRACT)
        .agg(
            pl.col("underlying", "type", "multiplier").max(),
            pl.col("quantity").sort().sum(),
            pl.col("is_reused").any(),
        )
        .filter(pl.col("quantity") != 0)
    )
