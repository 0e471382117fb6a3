"""From the rows of a positions file to the contracts held at each close."""

import datetime as dt
from collections.abc import Iterable

import polars as pl

from gregas.quant.corporate_events import with_events
from gregas.quant.factors.snapshot import CONTRACT
from gregas.quant.markets import Market
from gregas.quant.portfolio.closing import without_closed
from gregas.quant.products.catalog import named_terms, through_products
from gregas.quant.products.contract import ValuationRules

_ALWAYS = dt.date(1900, 1, 1)
# What a row of positions may state beside its quantity.
STATED = {"value": pl.Float64, "proxy": pl.String, "beta": pl.Float64, "net_assets": pl.Float64}


def with_stated(rows: pl.DataFrame) -> pl.DataFrame:
    """With a null for each column of STATED that the rows lack."""
    return rows.with_columns(
        pl.lit(None, kind).alias(name) for name, kind in STATED.items() if name not in rows.columns
    )


def rows_in_force(positions: pl.DataFrame, days: pl.DataFrame) -> pl.DataFrame:
    """For each portfolio and date in `days`, its constant rows and those of its latest date.

    `since` is a row's own date. Rows of quantity zero only mark a date, and are left out.
    """
    stated = with_stated(positions).select(
        "portfolio", "ticker", "expiry", "quantity", *STATED, since="date"
    )
    dates = stated.select("portfolio", "since").drop_nulls().unique().sort("since")
    latest = days.sort("date").join_asof(
        dates, left_on="date", right_on="since", by="portfolio", check_sortedness=False
    )
    dated = latest.join(stated, on=["portfolio", "since"])
    constant = days.join(stated.filter(pl.col("since").is_null()), on="portfolio")
    constant = without_closed(constant, stated)
    return pl.concat([dated, constant.select(dated.columns)]).filter(pl.col("quantity") != 0)


def known_terms(
    quotes: pl.DataFrame, contracts: pl.DataFrame, futures: pl.DataFrame, tickers: Iterable[str]
) -> pl.DataFrame:
    """Each contract's underlying, type, strike, style and multiplier, as known from each date.

    An option's come from stated `contracts`, whose date may be null, only until its first quote:
    a book may give the strike as it was before a dividend. A future's come from its settlements.
    Those of `tickers` may also come from their names.
    """
    first_quotes = quotes.group_by(CONTRACT).agg(quoted_from=pl.col("date").min())
    contracts = (
        contracts.join(first_quotes, on=CONTRACT, how="left")
        .filter((pl.col("date") < pl.col("quoted_from")).fill_null(True))
        .drop("quoted_from")
    )
    settled = futures.select("date", *CONTRACT, "underlying", type=pl.lit("future"))
    futures = pl.concat([named_terms(tickers), settled], how="diagonal")
    # A loaded expiry overrules the one that the name implies.
    is_overruled = pl.col("date").is_null() & (pl.col("expiry").n_unique().over("ticker") > 1)
    return (
        pl.concat([contracts, quotes, futures.filter(~is_overruled)], how="diagonal")
        .with_columns(pl.col("date").fill_null(_ALWAYS), is_dated=pl.col("date").is_not_null())
        .unique(["date", *CONTRACT], keep="last", maintain_order=True)
    )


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
    terms: pl.DataFrame,
    events: pl.DataFrame,
    market: Market,
    rules: ValuationRules,
) -> pl.DataFrame:
    """One row per portfolio, date and contract, with the day's quantity and multiplier.

    A dated quantity follows the splits since its date. A constant one stays as it is.
    """
    rows = with_events(held, events, "since", "date")
    return (
        through_products(
            rows.with_columns(quantity=pl.col("quantity") * pl.col("factor")),
            lambda product, own: product.size(own, terms, market, rules),
            {"multiplier": pl.lit(None, pl.Float64)},
        )
        .group_by("portfolio", "date", *CONTRACT)
        .agg(
            pl.col("underlying", "type", "multiplier").max(),
            pl.col("quantity").sort().sum(),
            pl.col("is_reused").any(),
        )
        .filter(pl.col("quantity") != 0)
    )
