"""Which days each portfolio covers, what it is linked to, and which of its rows are refused.

Only the whole warehouse can say that a ticker is unknown, so that is settled here. A refusal
travels to the calculation as a link, and fails the days on which its row is in force.
"""

import datetime as dt
import json
from typing import NamedTuple

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.quant.futures import DI1
from gregas.quant.markets import MARKETS
from gregas.quant.portfolio.holdings import future_multiplier, with_mini_futures
from gregas.tasks.engine.contract import CELLS, LINKS, Batch
from gregas.tasks.errors import GregasError
from gregas.tasks.settings import Settings
from gregas.tasks.warehouse.statements import execute

_REFUSAL = "refused:"
_NAMED_AT_MOST = 10
# Memory that one position takes on one day, in rows of a chain: it has a part in every forecast.
_POSITION_WEIGHT = 40


class _Plan(NamedTuple):
    cells: pl.DataFrame
    links: pl.DataFrame


_latest: dict[str, _Plan] = {}


def book_cells(connection: DuckDBPyConnection, settings: Settings) -> pl.DataFrame:
    return _plan(connection, settings).cells


def book_links(connection: DuckDBPyConnection, settings: Settings) -> pl.DataFrame:
    return _plan(connection, settings).links


def raise_refusals(batch: Batch, in_force: pl.DataFrame) -> None:
    """Raise for the refused rows among `in_force`, which has portfolio, ticker and since."""
    held = {
        (portfolio, ticker, str(since))
        for portfolio, ticker, since in in_force.select("portfolio", "ticker", "since")
        .unique()
        .rows()
    }
    causes = []
    for portfolio, link in sorted(
        batch.links.filter(pl.col("linked").str.starts_with(_REFUSAL)).rows()
    ):
        ticker, since, cause = json.loads(link.removeprefix(_REFUSAL))
        if (portfolio, ticker, since) in held:
            causes.append(f"Portfolio {portfolio!r} {cause}.")
    if causes := list(dict.fromkeys(causes)):
        more = [f"And {len(causes) - _NAMED_AT_MOST} more."] * (len(causes) > _NAMED_AT_MOST)
        raise GregasError(" ".join(causes[:_NAMED_AT_MOST] + more))


def _plan(connection: DuckDBPyConnection, settings: Settings) -> _Plan:
    """Finding the tickers scans all quotes, so it is done once for each state of the input."""
    state = connection.sql(
        """SELECT (SELECT count(*) FROM positions), count(*), max(loaded_at),
            (SELECT path FROM duckdb_databases() WHERE database_name = current_database())
        FROM loads"""
    ).fetchall()[0]
    if not state[0]:
        return _Plan(CELLS.to_frame(), LINKS.to_frame())
    key = repr((state, settings.book.multipliers, settings.markets.default))
    if (plan := _latest.get(key)) is None:
        rows = _matched_rows(connection, settings)
        links = _links(rows)
        plan = _Plan(_cells(connection, rows, links, settings), links)
        _latest.clear()
        _latest[key] = plan
    return plan


def _matched_rows(connection: DuckDBPyConnection, settings: Settings) -> pl.DataFrame:
    """Each row of positions with every contract of its ticker, and the `cause` of its refusal."""
    positions = execute(
        connection, "SELECT portfolio, ticker, date, expiry, quantity FROM positions"
    )
    options, futures = (
        execute(
            connection,
            f"SELECT ticker, underlying, expiry AS found, min(date) AS listed, '{table}' AS kind "
            f"FROM {table} WHERE {where} GROUP BY ALL",
        )
        for table, where in (
            ("option_quotes", "ticker IN (SELECT ticker FROM positions)"),
            ("futures", "true"),
        )
    )
    shares = execute(
        connection,
        "SELECT key AS ticker, key AS underlying, NULL::DATE AS found, min(date) AS listed, "
        "'prices' AS kind FROM internal.input_days WHERE table_name IN ('prices', 'option_quotes') "
        "AND key IN (SELECT ticker FROM positions) GROUP BY ALL",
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


def _links(rows: pl.DataFrame) -> pl.DataFrame:
    refused = rows.drop_nulls("cause").select("portfolio", "ticker", "date", "cause").unique()
    refusals = [
        (portfolio, _REFUSAL + json.dumps([ticker, str(date), cause]))
        for portfolio, ticker, date, cause in refused.iter_rows()
    ]
    underlyings = rows.filter(pl.col("cause").is_null()).select(
        key="portfolio", linked="underlying"
    )
    return pl.concat(
        [underlyings.drop_nulls().unique(), pl.DataFrame(refusals, LINKS, orient="row")]
    )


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
        connection,
        f"""WITH days AS (
            FROM internal.input_days WHERE table_name IN ('prices', 'option_quotes', 'futures')
        ), own AS (
            SELECT links.key, date, sum(row_count) AS weight
            FROM days JOIN links ON days.key = linked GROUP BY ALL
        ), ends AS (SELECT key, max(date) AS last FROM own GROUP BY ALL)
        SELECT spans.key, spans.market, sessions.date,
            (coalesce(weight, 0) + size * {_POSITION_WEIGHT})::BIGINT AS weight
        FROM spans
        LEFT JOIN ends ON ends.key = spans.key
        JOIN (SELECT DISTINCT market, date FROM days) AS sessions ON sessions.market = spans.market
        LEFT JOIN own ON own.key = spans.key AND own.date = sessions.date
        WHERE sessions.date >= coalesce(first, sessions.date)
            AND (refused IS NOT NULL OR sessions.date <= last)""",
        spans=spans,
        links=links,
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
