"""Values a book and forecasts its risk with the stages' own reads and functions."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.quant.factors.history import Histories, PastRows
from gregas.quant.factors.snapshot import MarketData
from gregas.quant.listed_futures import IPCA, PTAX
from gregas.quant.mandate import Mandate
from gregas.quant.measures import MEASURES, Book
from gregas.quant.portfolio.holdings import match_contracts
from gregas.quant.portfolio.notices import lapsed_notices
from gregas.quant.portfolio.traded import value_with_trades
from gregas.quant.portfolio.valuation import value_rows
from gregas.quant.renames import under_every_name
from gregas.tasks.api.limit_checks import first_priced
from gregas.tasks.api.what_if import question
from gregas.tasks.api.what_if.request import Request
from gregas.tasks.engine.contract import ALL_HISTORY, Batch, Frames, Read
from gregas.tasks.settings import Settings
from gregas.tasks.stages import portfolio_inputs as inputs
from gregas.tasks.stages.portfolio_review import span_reads


def tables_of(
    source: question.Source, asked: question.Question, request: Request, remarks: question.Remarks
) -> list[Frames]:
    """The tables of the holding and then, if there are trades, of the holding with them."""
    book_of = valuer(source, asked, request, remarks)

    def measured(book: Book) -> Frames:
        return {measure.name: measure.shown(book) for measure in MEASURES}

    def untraded() -> tuple[pl.DataFrame, Frames]:
        book = book_of(asked.held)
        return book.positions, measured(book)

    # While a user tries one trade after another, the book without them stays the same.
    holdings = request._replace(trades={}).holdings_key(), tuple(asked.held.rows())
    when = asked.batch.market.name, asked.batch.last
    key = "untraded", *holdings, *when, request.with_history, _mandate(request)
    positions, before = source.recall(key, untraded)
    if asked.added.is_empty():
        return [before]
    after = book_of(asked.held, asked.added, positions)
    after = replace(after, positions=_with_net_assets_of(positions, after.positions))
    return [before, measured(after)]


def valuer(
    source: question.Source, asked: question.Question, request: Request, remarks: question.Remarks
) -> Callable[..., Book]:
    """A function that values any rows in force whose tickers are among those asked about."""
    batch, after, settings = asked.batch, pl.concat([asked.held, asked.added]), source.settings
    with_history, mandate = request.with_history, _mandate(request)
    back = ALL_HISTORY if with_history else settings.scenarios.window
    past, fitted, histories = source.for_market(
        ("past", back, asked.underlyings, *_scope(batch)), lambda: _past(source, asked, back)
    )

    spans, priced = None, None
    if mandate.tickers:
        priced = source.for_market("first priced", lambda: first_priced(source.connection))
    if not with_history and (reads := span_reads(mandate)):
        spans = source.for_market(
            (reads, *_scope(batch)),
            lambda: inputs.past_rows(_read(source, reads, batch), batch.market),
        )

    def market_data() -> MarketData:
        frames = _read(source, inputs.valuation_reads(settings), batch)
        data = inputs.market_data(frames, batch.market, after["ticker"])
        return data._replace(garch_vols=_with_fitted(data.garch_vols, fitted))

    tickers = frozenset(after["ticker"])
    data = source.for_holdings(("market data", tickers, *_scope(batch)), market_data)
    remarks.warnings.extend(lapsed_notices(match_contracts(after, data.terms, batch.market)))

    value = partial(value_rows, data=data, rules=inputs.valuation_rules(settings))

    def book_of(
        held: pl.DataFrame, added: pl.DataFrame | None = None, before: pl.DataFrame | None = None
    ) -> Book:
        """With trades `added`, `before` is the positions of `held` alone."""
        if added is None or before is None:
            positions = value(held)
        else:
            positions = value_with_trades(before, held, added, value)
        rules = inputs.measure_rules(settings)
        return Book(positions, past, rules, histories, with_history, mandate, spans, priced)

    return book_of


def _with_net_assets_of(before: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
    """A trade is paid for, so it leaves the net assets as they were."""
    return after.update(before.select("portfolio", "net_assets").unique(), on="portfolio")


def _mandate(request: Request) -> Mandate:
    mandate = request.settings.mandate
    needs_crises = request.with_history or any(it.measure == "scenario" for it in mandate.limits)
    kept = (each for each in mandate.scenarios if needs_crises or not each.is_shipped)
    return mandate._replace(scenarios=(*filter(None, [request.shock]), *kept))


def _scope(batch: Batch) -> tuple[Hashable, ...]:
    """All that a read takes from its batch."""
    return batch.market.name, batch.last, frozenset(batch.links["linked"])


def _read(source: question.Source, reads: tuple[Read, ...], batch: Batch) -> Frames:
    """A read that does not depend on what is held serves every book on the same underlyings."""
    frames: Frames = {}
    for read in reads:
        is_of_holdings = "positions" in read.where or read.table == "contracts"
        keep = source.for_holdings if is_of_holdings else source.for_market
        read_it = partial(inputs.read_linked, source.connection, (read,), batch)
        frames |= keep((read, *_scope(batch)), read_it)
    return frames


def _past(
    source: question.Source, asked: question.Question, back: int
) -> tuple[PastRows, pl.DataFrame | None, Histories]:
    """The market's past, its GARCH volatilities that no run stored, and room for its histories."""
    batch = asked.batch
    frames = inputs.read_linked(source.connection, inputs.past_reads(back), batch)
    past = inputs.past_rows(frames, batch.market)
    shares = asked.underlyings - {PTAX, IPCA}  # No run fits a GARCH to these two.
    held = past.returns.filter(pl.col("ticker").is_in(sorted(shares)))
    fitted = _missing_garch(source.connection, batch, source.settings, past._replace(returns=held))
    return past._replace(garch_vols=_with_fitted(past.garch_vols, fitted)), fitted, {}


def _with_fitted(vols: pl.DataFrame, fitted: pl.DataFrame | None) -> pl.DataFrame:
    return vols if fitted is None else pl.concat([vols, fitted[vols.columns]])


def _missing_garch(
    connection: DuckDBPyConnection, batch: Batch, settings: Settings, past: PastRows
) -> pl.DataFrame | None:
    """Runs fit no GARCH to a share with no options that nobody holds, so it is fitted here."""
    market, chosen = batch.market, settings.garch
    priced = past.returns.select(linked="ticker").unique()
    lacking = priced.join(past.garch_vols, left_on="linked", right_on="underlying", how="anti")
    if lacking.is_empty():
        return None
    # A month's fit looks back from its first session, which may precede the window.
    first = market.month_start(market.shift(batch.last, -settings.scenarios.window))
    back = int(market.count_sessions(first, batch.last)) + chosen.window
    frames = inputs.read_linked(connection, inputs.return_reads(back), batch)
    prices = under_every_name(frames["prices"], frames["renames"], "ticker")
    prices = prices.filter(pl.col("ticker").is_in(lacking["linked"].implode()))
    prices = prices.filter(pl.col("log_return").count().over("ticker") >= chosen.min_returns)
    days = prices.filter(pl.col("date") >= first.item())
    if days.is_empty():
        return None

    from gregas.quant.garch.monthly import filter_days, fit_months  # slow to import

    months = days.select("ticker", month=pl.Series(market.month_start(days["date"]))).unique()
    fits = fit_months(
        months,
        prices.select("date", "ticker", "log_return", "return_status"),
        market,
        window=chosen.window,
        min_returns=chosen.min_returns,
        significance=chosen.significance,
    )
    return filter_days(prices, fits, market)
