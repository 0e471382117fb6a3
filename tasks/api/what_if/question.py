"""Settles which holdings are meant and on which date, and whether the warehouse is ready."""

import datetime as dt
from collections.abc import Callable, Hashable
from functools import partial
from typing import NamedTuple

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.quant.markets import MARKETS, Market
from gregas.quant.portfolio.holdings import rows_in_force
from gregas.sql import query
from gregas.tasks.api.memory import Answer, Recall
from gregas.tasks.api.what_if.books import NEW_PORTFOLIO
from gregas.tasks.api.what_if.request import Request
from gregas.tasks.engine.contract import Batch
from gregas.tasks.errors import GregasError
from gregas.tasks.loading.screening.option_roots import with_underlyings
from gregas.tasks.settings import Settings
from gregas.tasks.sources.books import Book
from gregas.tasks.sources.records import SCHEMAS, conform
from gregas.tasks.sources.tables.bond_names import with_bond_names
from gregas.tasks.stages.portfolio_plan import raise_refusals, survey_portfolios, with_index
from gregas.tasks.warehouse.statements import execute

_POSITIONS = SCHEMAS["positions"]
_TERMS_KEY = ["ticker", "expiry", "date"]


class Remarks(NamedTuple):
    """What to tell the user, gathered on the way."""

    notes: list[str]
    warnings: list[str]
    refusals: list[str]


class Source(NamedTuple):
    """The warehouse as one request reads it, keeping what later requests can use again."""

    connection: DuckDBPyConnection
    settings: Settings
    holdings_key: Hashable
    recall: Recall

    def for_market(self, key: Hashable, compute: Callable[[], Answer]) -> Answer:
        """Keep what depends only on `key` and the settings."""
        return self.recall(("market", repr(self.settings), key), compute)

    def for_holdings(self, key: Hashable, compute: Callable[[], Answer]) -> Answer:
        """Keep what also depends on which contracts are held, but not on their quantities."""
        return self.recall(("holdings", self.holdings_key, key), compute)


class Question(NamedTuple):
    """The portfolios of one market on one date. The frames are shaped like `rows_in_force`."""

    batch: Batch
    held: pl.DataFrame
    added: pl.DataFrame
    underlyings: frozenset[str]  # those of the batch's links that are more than a known proxy


def book_positions(source: Source, book: Book, remarks: Remarks) -> pl.DataFrame:
    """A book's rows. For this connection, the terms that it gives join the stored contracts."""
    connection = source.connection
    remarks.notes.extend(book.notes)
    remarks.warnings.extend(book.warnings)
    if book.contracts.height:
        held = book.positions["ticker"].unique().to_frame()
        stored = execute(connection, "FROM contracts SEMI JOIN held USING (ticker)", held=held)
        stated, guesses = with_underlyings(connection, book.contracts, held["ticker"])
        remarks.warnings.extend(guesses)
        terms = pl.concat([stored.select(stated.columns), stated])
        terms = terms.unique(_TERMS_KEY, keep="last", maintain_order=True)
        connection.register("contracts", terms.to_arrow())
    return book.positions.select(_POSITIONS.names())


def stored_positions(
    source: Source, portfolio: str | None, has_trades: bool, remarks: Remarks
) -> pl.DataFrame:
    """The rows of one stored portfolio, or of all. Trades may start a new one."""
    rows = execute(source.connection, f"SELECT {', '.join(_POSITIONS)} FROM positions")
    names = rows["portfolio"].unique().sort().to_list()
    if portfolio is not None and portfolio not in names:
        stored = f"Stored: {', '.join(names)}." if names else "None is stored."
        if not has_trades:
            raise GregasError(f"Unknown portfolio {portfolio!r}. {stored}")
        remarks.notes.append(f"Portfolio {portfolio!r} is new, and holds only the trades. {stored}")
    if not names and not has_trades:
        raise GregasError("No portfolio is stored. Name a file, or give --add TICKER=QUANTITY.")
    return rows if portfolio is None else rows.filter(portfolio=portfolio)


def questions(
    source: Source, positions: pl.DataFrame, request: Request, remarks: Remarks
) -> list[Question]:
    """One for each market. From here on, the connection's `positions` are these and the trades."""
    connection, found = source.connection, []
    trades, date, is_given = request.trades, request.date, request.book is not None
    names = positions["portfolio"].unique().sort().to_list() or [request.portfolio or NEW_PORTFOLIO]
    added = [(name, *trade) for name in names for trade in trades.items()]
    added_rows = pl.DataFrame(added, ["portfolio", "ticker", "quantity"], orient="row")
    added_rows = with_bond_names(conform("positions", added_rows))
    for problem in added_rows["problem"].drop_nulls().head(1):
        raise GregasError(f"The trades: {problem}.")
    added_rows = added_rows.select(_POSITIONS.names())
    # Without dates every portfolio has cells, which tell its market.
    everything = pl.concat([positions, added_rows]).with_columns(date=pl.lit(None, pl.Date))
    connection.register("positions", everything.to_arrow())
    survey = source.for_holdings("survey", lambda: survey_portfolios(connection, source.settings))
    markets = survey.cells.select("key", "market").unique().sort("market", "key")
    for (name,), keys in markets.partition_by("market", as_dict=True).items():
        market, links = MARKETS[name], survey.links.join(keys, on="key", how="semi")
        day = date or _latest_date(source, market, survey.cells, links, remarks)
        own = positions.filter(pl.col("portfolio").is_in(keys["key"].implode()))
        days = keys.select(portfolio="key", date=pl.lit(day))
        held = rows_in_force(
            own if date else _at_latest(connection, own, day, is_given, remarks), days
        )
        new = rows_in_force(added_rows.with_columns(date=pl.lit(day)), days)
        accepted = []
        for key in keys["key"]:
            rows = pl.concat([held, new]).filter(portfolio=key).with_columns(since=None)
            try:
                raise_refusals(survey.refusals, rows)
            except GregasError as error:
                remarks.refusals.append(str(error))
            else:
                accepted.append(key)
        if accepted:
            is_accepted = pl.col("portfolio").is_in(accepted)
            cells = days.filter(is_accepted).rename({"portfolio": "key"})
            batch = Batch.of(market, cells, with_index(survey).links, ())
            check = partial(_check_computed, connection, batch, links["linked"], source.settings)
            remarks.warnings.extend(source.for_holdings(("check", name, day, *accepted), check))
            linked = frozenset([*links["linked"], market.index])
            found.append(Question(batch, held.filter(is_accepted), new.filter(is_accepted), linked))
    return found


def _latest_date(
    source: Source,
    market: Market,
    cells: pl.DataFrame,
    links: pl.DataFrame,
    remarks: Remarks,
) -> dt.date:
    """The last that a run has reached, unless the data of all that is held ends earlier."""
    reached, own = source.for_market(
        ("latest dates", market.name, frozenset(links["linked"])),
        lambda: execute(
            source.connection, query("portfolio/latest_dates"), [market.name], links=links
        ),
    ).row(0)
    latest: dt.date = reached or cells.filter(market=market.name)["date"].sort()[-1]
    if own and own < latest:
        remarks.warnings.append(
            f"The prices of what is held end on {own}, though the market's go on to {latest}."
        )
    return min(own or latest, latest)


def _at_latest(
    connection: DuckDBPyConnection,
    positions: pl.DataFrame,
    day: dt.date,
    is_given: bool,
    remarks: Remarks,
) -> pl.DataFrame:
    """A book dated after the latest close is that day's holding, unless another is stored."""
    date = pl.col("date")
    deciding = date.max() if is_given else date.min()
    ahead = positions.filter((deciding > day).over("portfolio"))
    if ahead.is_empty():
        return positions
    ahead = ahead.filter(date == date.max().over("portfolio"))
    remarks.notes.extend(
        f"Portfolio {name!r} is dated {dated}, and is valued at the latest close, of {day}."
        for name, dated in ahead.select("portfolio", "date").unique().sort("portfolio").iter_rows()
    )
    terms = execute(connection, "FROM contracts WHERE ticker IN (SELECT ticker FROM positions)")
    is_brought_back = (date > day) & pl.col("ticker").is_in(ahead["ticker"].implode())
    terms = terms.sort("date").with_columns(date=pl.when(is_brought_back).then(day).otherwise(date))
    connection.register("contracts", terms.unique(_TERMS_KEY, keep="last").to_arrow())
    others = positions.filter(
        date.is_null() | ~pl.col("portfolio").is_in(ahead["portfolio"].implode())
    )
    return pl.concat([others, ahead.with_columns(date=day)])


def _check_computed(
    connection: DuckDBPyConnection, batch: Batch, held: pl.Series, settings: Settings
) -> list[str]:
    """Refuse a day that is not computed for the `held` underlyings, and warn of any other gap."""
    day, market = batch.last, batch.market
    first = market.shift(day, -settings.scenarios.window).item()
    has_data = "FROM internal.input_days WHERE market = ? AND date = ? AND table_name IN "
    has_data += "('prices', 'option_quotes', 'futures', 'bond_prices') LIMIT 1"
    if execute(connection, has_data, [market.name, day]).is_empty():
        reason = "no price is loaded" if market.is_session(day) else "the market was closed"
        raise GregasError(f"There is no risk for {day}: {reason}.")
    due = execute(connection, query("portfolio/uncomputed"), [first, day], links=batch.links)
    advice = f"`gregas run --from {day} --to {day}`"
    if (missing := due.filter("lacks_day", pl.col("key").is_in(held.implode()))).height:
        raise GregasError(f"{', '.join(missing['key'])}: {day} is not computed yet. Run {advice}.")
    if due.is_empty():
        return []
    return [
        f"{', '.join(due['key'])}: some of the scenarios' history is stale or not computed, "
        f"so the figures may change after {advice}."
    ]
