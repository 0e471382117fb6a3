"""Which days each portfolio covers, what it is linked to, and which of its rows are refused.

Only the whole warehouse can say that a ticker is unknown, so that is settled here. A refusal
travels with its portfolio's batches, and fails the days on which its row is in force.
"""

import datetime as dt
from collections.abc import Iterable

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.quant.futures import DI1
from gregas.quant.markets import MARKETS
from gregas.quant.portfolio.holdings import future_multiplier, with_mini_futures
from gregas.sql import query
from gregas.tasks.engine.contract import CELLS, LINKS, Refusal, Survey
from gregas.tasks.errors import GregasError
from gregas.tasks.settings import Settings
from gregas.tasks.warehouse.statements import execute

_NAMED_AT_MOST = 10
# Memory that one position takes on one day, in rows of a chain: it has a part in every forecast.
_POSITION_WEIGHT = 40


def survey_portfolios(connection: DuckDBPyConnection, settings: Settings) -> Survey:
    """The cells, underlyings and refused rows of every portfolio. It scans all quotes."""
    if not connection.sql("FROM positions LIMIT 1").fetchall():
        return Survey(CELLS.to_frame(), LINKS.to_frame())
    rows = _matched_rows(connection, settings)
    accepted = rows.filter(pl.col("cause").is_null())
    links = accepted.select(key="portfolio", linked="underlying").drop_nulls().unique()
    refused = rows.drop_nulls("cause").select("portfolio", "ticker", "date", "cause").unique()
    refusals = tuple(Refusal(*row) for row in refused.iter_rows())
    return Survey(_cells(connection, rows, links, settings), links, refusals)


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


def _matched_rows(connection: DuckDBPyConnection, settings: Settings) -> pl.DataFrame:
    """Each row of positions with every contract of its ticker, and the `cause` of its refusal."""
    positions = execute(
        connection, "SELECT portfolio, ticker, date, expiry, quantity FROM positions"
    )
    options, futures, shares = (
        execute(connection, query(f"portfolio/{name}"))
        for name in ("held_options", "futures", "held_shares")
    )
    contracts = pl.concat([options, with_mini_futures(futures)])
    known = pl.concat([contracts, shares.join(contracts, on="ticker", how="anti")])
    markets = execute(connection, "SELECT ticker AS underlying, market FROM instruments")
    unsized = [
        ticker
        for ticker in futures["ticker"].unique()
        if future_multiplier(ticker, settings.book.multipliers) is None
    ]
    is_held = pl.col("quantity") != 0
    return (
        positions.with_row_index()
        .join(known.join(markets, on="underlying"), on="ticker", how="left")
        .with_columns(pl.when(is_held).then(pl.col("underlying", "market", "found", "listed")))
        .with_columns(cause=pl.when(is_held).then(_cause(unsized)))
    )


def _cause(unsized: list[str]) -> pl.Expr:
    ticker, expiry, found, market = (pl.col(n) for n in ("ticker", "expiry", "found", "market"))
    fits = (
        pl.when(found.is_null())
        .then(True)
        .when(expiry.is_not_null())
        .then(found == expiry)
        .otherwise((found >= pl.col("date")).fill_null(True))
    )
    expiries = found.cast(pl.String).sort().tail(3).str.join(", ").over("index")
    causes = (
        (
            market.is_null(),
            pl.format("holds {}, an unknown ticker: no price or quote of it is loaded", ticker),
        ),
        (
            ~fits.any().over("index") & expiry.is_not_null(),
            pl.format(
                "holds {} expiring {}, an unknown contract: its latest expiries are {}",
                ticker,
                expiry,
                expiries,
            ),
        ),
        (
            ~fits.any().over("index"),
            pl.format(
                "holds {} after {}, when its last known contract expired",
                ticker,
                found.max().over("index"),
            ),
        ),
        (expiry < pl.col("date"), pl.format("holds {} after its expiry, {}", ticker, expiry)),
        (
            pl.col("underlying") == DI1,
            pl.format("holds {}: interest-rate futures are not supported", ticker),
        ),
        (
            ticker.is_in(unsized),
            pl.format(
                "holds {}, a future of unknown size: add it to multipliers under [book]", ticker
            ),
        ),
        (
            market.drop_nulls().n_unique().over("portfolio") > 1,
            pl.format(
                "mixes markets, and so currencies ({} is of {}): make it two portfolios",
                ticker,
                market,
            ),
        ),
    )
    return pl.coalesce(pl.when(applies).then(text) for applies, text in causes)


def _cells(
    connection: DuckDBPyConnection, rows: pl.DataFrame, links: pl.DataFrame, settings: Settings
) -> pl.DataFrame:
    """The market's days with data, from a portfolio's start to the last of its underlyings'.

    A constant portfolio starts with the first quote of any contract in it, else of any share.
    """
    listed, found, expiry = pl.col("listed"), pl.col("found"), pl.col("expiry")
    is_meant = found.is_not_null() & (expiry.is_null() | (expiry == found))
    spans = rows.group_by(key="portfolio").agg(
        market=pl.col("market").min().fill_null(settings.markets.default),
        first=pl.coalesce(pl.col("date").min(), listed.filter(is_meant).min(), listed.min()),
        size=(pl.col("index").n_unique() // pl.col("date").n_unique() + 1).cast(pl.Int64),
        refused=pl.col("date").fill_null(dt.date.min).filter(pl.col("cause").is_not_null()).max(),
    )
    cells = execute(
        connection, query("portfolio/cells"), [_POSITION_WEIGHT], spans=spans, links=links
    )
    # A refusal needs a day to fail on, even if the market has none yet.
    unseen = spans.drop_nulls("refused").join(cells, on="key", how="anti")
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
