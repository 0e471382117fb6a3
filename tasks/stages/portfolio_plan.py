"""Which days each portfolio covers, what it is linked to, and which of its rows are refused.

A portfolio is refused if it mixes markets, or if nothing in it is known. Only the whole warehouse
can say so. A refusal travels with its batches, and fails the days on which its row is in force.
"""

import datetime as dt
from collections.abc import Iterable

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.quant.bonds import BONDS
from gregas.quant.factors.currencies import DOLLAR
from gregas.quant.markets import B3, MARKETS
from gregas.quant.portfolio.holdings import with_stated
from gregas.quant.products.cash import CASH, CDI
from gregas.quant.products.catalog import PRODUCTS, named_terms
from gregas.quant.products.index_future import with_mini_futures
from gregas.quant.renames import with_other_names
from gregas.quant.shocks.proxies import known_proxies
from gregas.sql import query
from gregas.tasks.engine.contract import CELLS, LINKS, Refusal, Survey
from gregas.tasks.errors import GregasError
from gregas.tasks.settings import Settings
from gregas.tasks.warehouse.statements import execute

_NAMED_AT_MOST = 10
# Memory that one position takes on one day, in rows of a chain: it has a part in every forecast.
_POSITION_WEIGHT = 40
# A contract that was never quoted is taken to have been listed this long before its expiry.
_USUAL_LIFE = dt.timedelta(days=730)


def survey_portfolios(connection: DuckDBPyConnection, settings: Settings) -> Survey:
    """The cells, underlyings and refused rows of every portfolio. It scans all quotes."""
    if not connection.sql("FROM positions LIMIT 1").fetchall():
        return Survey(CELLS.to_frame(), LINKS.to_frame())
    rows = _matched_rows(connection)
    accepted = rows.filter(pl.col("cause").is_null())
    links = _links(accepted)
    links = with_other_names(links, execute(connection, "FROM renames"))
    refused = rows.drop_nulls("cause").select("portfolio", "ticker", "date", "cause").unique()
    refusals = tuple(Refusal(*row) for row in refused.iter_rows())
    return Survey(_cells(connection, rows, links, settings), links, refusals)


def with_index(survey: Survey, settings: Settings | None = None) -> Survey:
    """With each portfolio linked to its market's index too, to borrow from, and to any proxy."""
    indices = {name: market.index for name, market in MARKETS.items()}
    more = survey.cells.select("key", "market").unique()
    more = more.select("key", linked=pl.col("market").replace(indices))
    return survey._replace(links=with_known_proxies(pl.concat([survey.links, more])))


def with_known_proxies(links: pl.DataFrame) -> pl.DataFrame:
    """They are linked by name alone, so that what is loaded later changes no link."""
    pairs = [(key, name) for key, linked in links.iter_rows() for name in known_proxies(linked)]
    return pl.concat([links, pl.DataFrame(pairs, LINKS, orient="row")]).unique()


def portfolio_cells(connection: DuckDBPyConnection, settings: Settings) -> pl.DataFrame:
    return survey_portfolios(connection, settings).cells


def portfolio_links(connection: DuckDBPyConnection, settings: Settings) -> pl.DataFrame:
    return survey_portfolios(connection, settings).links


def raise_refusals(refusals: Iterable[Refusal], in_force: pl.DataFrame) -> None:
    """Raise for the refused rows among `in_force`, which has portfolio, ticker and since."""
    held = set(in_force.select("portfolio", "ticker", "since").unique().rows())
    ordered = sorted(refusals, key=lambda each: each._replace(since=each.since or dt.date.max))
    messages = (
        f"Portfolio {portfolio!r} {cause}."
        for portfolio, ticker, since, cause in ordered
        if (portfolio, ticker, since) in held
    )
    if causes := list(dict.fromkeys(messages)):
        more = [f"And {len(causes) - _NAMED_AT_MOST} more."] * (len(causes) > _NAMED_AT_MOST)
        raise GregasError(" ".join(causes[:_NAMED_AT_MOST] + more))


def _links(rows: pl.DataFrame) -> pl.DataFrame:
    """Each portfolio's underlyings and proxies, and all that their factors are worked out from."""
    held = pl.concat(rows.select(key="portfolio", linked=name) for name in ("underlying", "proxy"))
    links = held.filter(pl.col("linked") != CDI).unique().rows()
    links += [(key, more) for key, name in links for it in PRODUCTS for more in it.links(name)]
    return pl.DataFrame(links, LINKS, orient="row").unique()


def _matched_rows(connection: DuckDBPyConnection) -> pl.DataFrame:
    """Each row of positions with every contract of its ticker, and the `cause` of its refusal."""
    positions = with_stated(execute(connection, "FROM positions"))
    positions = positions.select(
        *("portfolio", "ticker", "date", "expiry", "quantity", "proxy"),
        is_by_value=pl.col("value").is_not_null(),
        # What is held by value is known by its proxy alone.
        known_as=pl.when(pl.col("value").is_null()).then("ticker").otherwise("proxy"),
    )
    options, futures, shares, bonds = (
        execute(connection, query(f"portfolio/{name}"))
        for name in ("held_options", "futures", "held_shares", "held_bonds")
    )
    stated = execute(connection, query("portfolio/held_terms"))
    named = named_terms(positions["ticker"].unique()).drop("type").rename({"expiry": "found"})
    contracts = (
        pl.concat([options, with_mini_futures(futures), stated, named], how="diagonal")
        .group_by("ticker", "underlying", "found")
        .agg(pl.col("listed").min())
        .with_columns(pl.col("listed").fill_null(pl.col("found") - _USUAL_LIFE))
    )
    names = [ticker for product in PRODUCTS for ticker in product.tickers]
    by_name = pl.DataFrame({"ticker": names, "underlying": names})
    shares = shares.join(contracts, on="ticker", how="anti")
    known = pl.concat([contracts, shares, by_name, bonds], how="diagonal").rename(
        {"ticker": "known_as"}
    )
    markets = execute(connection, "SELECT ticker AS underlying, market FROM instruments")
    is_held, market = pl.col("quantity") != 0, pl.col("market")
    return (
        positions.with_row_index()
        .join(known.join(markets, on="underlying", how="left"), on="known_as", how="left")
        .with_columns(
            market=pl.when(pl.col("known_as").is_in([*named["ticker"], *names, CDI, DOLLAR]))
            .then(market.fill_null(B3.name))
            .otherwise(market)
        )
        .with_columns(
            pl.when(is_held).then(pl.col("underlying", "proxy", "market", "found", "listed"))
        )
        .with_columns(cause=pl.when(is_held).then(_cause()))
    )


def _cause() -> pl.Expr:
    ticker, market = pl.col("ticker"), pl.col("market")
    is_cash = ticker.is_in([name for names in CASH.values() for name in names])
    is_cash |= pl.col("is_by_value")
    return (
        pl.when((market.is_null() & ~is_cash).all().over("portfolio"))
        .then(pl.format("holds {}, an unknown ticker: no price or quote of it is loaded", ticker))
        .when(market.drop_nulls().n_unique().over("portfolio") > 1)
        .then(
            pl.format(
                "mixes markets, and so currencies ({} is of {}): make it two portfolios",
                ticker,
                market,
            )
        )
    )


def _cells(
    connection: DuckDBPyConnection, rows: pl.DataFrame, links: pl.DataFrame, settings: Settings
) -> pl.DataFrame:
    """The market's days with data, from a portfolio's start on.

    A constant portfolio starts with the first quote of any contract in it, else of any share.
    """
    listed, found, expiry = pl.col("listed"), pl.col("found"), pl.col("expiry")
    is_meant = found.is_not_null() & (expiry.is_null() | (expiry == found))
    spans = rows.group_by(key="portfolio").agg(
        market=pl.col("market").min().fill_null(settings.markets.default),
        first=pl.coalesce(pl.col("date").min(), listed.filter(is_meant).min(), listed.min()),
        is_dated=pl.col("date").is_not_null().any(),
        size=(pl.col("index").n_unique() // pl.col("date").n_unique() + 1).cast(pl.Int64),
        is_refused=pl.col("cause").is_not_null().any(),
        has_bonds=pl.col("underlying").is_in(list(BONDS)).any(),
    )
    cells = execute(
        connection, query("portfolio/cells"), [_POSITION_WEIGHT], spans=spans, links=links
    )
    # Bonds are priced on the banking days when the exchange is closed too.
    cells = cells.filter((pl.col("market") != B3.name) | pl.Series(B3.is_session(cells["date"])))
    # A refusal needs a day to fail on, even if the market has none yet.
    unseen = spans.filter("is_refused").join(cells, on="key", how="anti")
    extra = [
        (
            key,
            market,
            MARKETS[market]
            .shift((first or dt.date.today()) - dt.timedelta(1), int(first is not None))
            .item(),
            1,
        )
        for key, market, first in unseen.select("key", "market", "first").iter_rows()
    ]
    return pl.concat([cells.cast(CELLS), pl.DataFrame(extra, CELLS, orient="row")])
