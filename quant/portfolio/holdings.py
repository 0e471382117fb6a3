"""From the rows of a positions file to the contracts held at each close."""

import datetime as dt
from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase

import polars as pl

from gregas.quant.corporate_events import with_events
from gregas.quant.futures import DI1, describe_future
from gregas.quant.markets import B3, Market

CONTRACT = ["ticker", "expiry"]
IS_OPTION = pl.col("type").is_in(["call", "put"])
IS_DI1 = pl.col("underlying").eq_missing(DI1)
UNITS = pl.col("quantity") * pl.col("multiplier")
# The tickers of money in each market's own currency. Deliveries are paid in the first.
CASH = {"b3": ("CAIXA", "CASH", "BRL"), "us": ("CASH", "USD")}
# B3 cut the point of Ibovespa options to a cent, and multiplied open positions to match.
IBOV_RESIZED_ON, IBOV_RESIZED_BY = dt.date(2025, 2, 17), 100
_OPTION_MULTIPLIERS = {"b3": 1.0, "us": 100.0}
_FUTURE_MULTIPLIERS = {"IND": 1.0, "WIN": 0.2, DI1: 1.0}
_ALWAYS = dt.date(1900, 1, 1)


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


def described_futures(tickers: Iterable[str]) -> pl.DataFrame:
    """ticker, underlying and expiry of those that are futures whose name tells their terms."""
    rows = [(each, *terms) for each in sorted(set(tickers)) if (terms := describe_future(each))]
    schema = {"ticker": pl.String, "underlying": pl.String, "expiry": pl.Date}
    return pl.DataFrame(rows, schema, orient="row")


def known_terms(
    quotes: pl.DataFrame, contracts: pl.DataFrame, futures: pl.DataFrame, tickers: Iterable[str]
) -> pl.DataFrame:
    """Each contract's underlying, type, strike, style and multiplier, as known from each date.

    An option's come from stated `contracts`, whose date may be null, only until its first quote:
    a book may give the strike as it was before a dividend. A future's come from its settlements, or
    from its name if it is among `tickers`.
    """
    first_quotes = quotes.group_by(CONTRACT).agg(quoted_from=pl.col("date").min())
    contracts = (
        contracts.join(first_quotes, on=CONTRACT, how="left")
        .filter((pl.col("date") < pl.col("quoted_from")).fill_null(True))
        .drop("quoted_from")
    )
    futures = pl.concat(
        [described_futures(tickers), futures.select("date", *CONTRACT, "underlying")],
        how="diagonal",
    ).with_columns(type=pl.lit("future"))
    # A loaded expiry overrules the one that the name implies.
    is_overruled = pl.col("date").is_null() & (pl.col("expiry").n_unique().over("ticker") > 1)
    return (
        pl.concat([contracts, quotes, futures.filter(~is_overruled)], how="diagonal")
        .with_columns(pl.col("date").fill_null(_ALWAYS), is_dated=pl.col("date").is_not_null())
        .unique(["date", *CONTRACT], keep="last", maintain_order=True)
    )


def delivers_shares(market: Market) -> pl.Expr:
    """Options on an index settle in cash, and all others in shares."""
    return (IS_OPTION & ~pl.col("underlying").is_in(sorted(market.indices))).fill_null(False)


def stated_multiplier(ticker: str, stated: Mapping[str, float]) -> float | None:
    """The user's multiplier: of the ticker itself, else of the longest pattern that matches."""
    patterns = [each for each, size in stated.items() if size > 0 and fnmatchcase(ticker, each)]
    return stated.get(ticker) or (stated[max(patterns, key=len)] if patterns else None)


def future_multiplier(ticker: str, stated: Mapping[str, float]) -> float | None:
    """None for a future whose size we cannot know.

    A negative pattern reverses the future's side, and says nothing of its size.
    """
    usual = _FUTURE_MULTIPLIERS.get(ticker[:3]) if describe_future(ticker) else None
    size = stated_multiplier(ticker, stated) or usual
    is_reversed = any(it < 0 and fnmatchcase(ticker, pattern) for pattern, it in stated.items())
    return -size if size and is_reversed else size


def match_contracts(rows: pl.DataFrame, terms: pl.DataFrame, market: Market) -> pl.DataFrame:
    """Add underlying, type, is_reused and the `last` session to `rows_in_force`, and fill expiry.

    A row with no expiry means the first contract of its ticker that is alive on or after its own
    date. A constant row means the one alive on the day, else the last to have expired. Only what
    `terms` (date, ticker, expiry, underlying, type) show by that day counts: until then the type
    is null.
    """
    rows = rows.with_row_index()
    contracts = (
        terms.sort("date")
        .group_by("ticker", found="expiry")
        .agg(pl.col("underlying", "type").first(), listed=pl.col("date").first())
    )
    contracts = contracts.with_columns(last=pl.Series(market.shift(contracts["found"], 0)))
    date, start = pl.col("date"), pl.coalesce("since", "date")
    is_named, is_constant = pl.col("expiry").is_not_null(), pl.col("since").is_null()
    is_alive = pl.col("last") >= start
    chosen = (
        rows.join(contracts, on="ticker")
        .filter(pl.col("listed") <= date, ~is_named | (pl.col("expiry") == pl.col("found")))
        .with_columns(is_reused=is_constant & (pl.len().over("index") > 1))
        .filter(is_alive | is_constant)
        .sort(
            ~is_alive,
            pl.when(~is_alive).then(date - pl.col("last")),
            pl.max_horizontal("listed", start),
            "found",
        )
        .unique("index", keep="first")
        .select("index", "found", "underlying", "type", "is_reused", "last")
    )
    return (
        rows.join(chosen, on="index", how="left")
        .with_columns(pl.col("is_reused").fill_null(False), expiry=pl.coalesce("found", "expiry"))
        .drop("index", "found")
    )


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
    is_resized = IS_OPTION & own.is_null() & (pl.col("underlying") == B3.index)

    def resizing_since(date: pl.Expr) -> pl.Expr:
        spans_it = (date < IBOV_RESIZED_ON) & (pl.col("date") >= IBOV_RESIZED_ON)
        return pl.when(is_resized & spans_it).then(IBOV_RESIZED_BY).otherwise(1)

    of_option = pl.col("quoted").fill_null(_OPTION_MULTIPLIERS[market.name]) / resizing_since(
        pl.col("quoted_on").fill_null(dt.date.min)
    )
    return (
        rows.with_columns(
            quantity=pl.col("quantity") * pl.col("factor") * resizing_since(pl.col("since")),
            multiplier=pl.when(IS_OPTION)
            .then(pl.coalesce(own, of_option))
            .when(pl.col("type") == "future")
            .then(of_future)
            .when(pl.col("type").is_in(["share", "cash"]))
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
