"""Answers a request with one `Risk` for all of its markets."""

from dataclasses import replace

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.quant.portfolio.notices import notices
from gregas.tasks.api.limit_checks import unknown_tickers
from gregas.tasks.api.memory import Recall
from gregas.tasks.api.what_if import question
from gregas.tasks.api.what_if.request import Request
from gregas.tasks.api.what_if.result import TABLES, Risk
from gregas.tasks.api.what_if.tables import tables_of
from gregas.tasks.engine.contract import Frames
from gregas.tasks.errors import GregasError


def settle(
    connection: DuckDBPyConnection, request: Request, recall: Recall
) -> tuple[question.Source, list[question.Question], question.Remarks]:
    """The connection must be this call's own, since the book hides its `positions`."""
    source = question.Source(connection, request.settings, request.holdings_key(), recall)
    trades, remarks = request.trades, question.Remarks([], [], [])
    if request.shock and (unknown := unknown_tickers(connection, [request.shock])):
        raise GregasError(" ".join(unknown))
    scenarios = request.settings.mandate.scenarios
    remarks.warnings.extend(
        source.for_market("unknown tickers", lambda: unknown_tickers(connection, scenarios))
    )
    if request.book is None:
        positions = question.stored_positions(source, request.portfolio, bool(trades), remarks)
    else:
        positions = question.book_positions(source, request.book, remarks)
    asked = question.questions(source, positions, request, remarks)
    if not asked:
        raise GregasError(" ".join(remarks.refusals) or "No market data is loaded yet.")
    return source, asked, remarks


def answer(connection: DuckDBPyConnection, request: Request, recall: Recall) -> Risk:
    (source, asked, remarks), trades = settle(connection, request, recall), request.trades
    answers = [tables_of(source, each, request, remarks) for each in asked]
    before, after = (_joined([each[side] for each in answers]) for side in (0, -1))
    if after.positions.is_empty() and (not trades or before.positions.is_empty()):
        raise GregasError(
            " ".join([f"Nothing is held on {asked[0].batch.last}.", *remarks.warnings])
        )
    cells = pl.concat(each.batch.cells for each in asked)
    empty = cells.join(after.positions, left_on="key", right_on="portfolio", how="anti").sort("key")
    remarks.warnings.extend(
        f"Portfolio {name!r} holds nothing on {day}." for name, day in empty["key", "date"].rows()
    )
    unvalued = after.positions.filter(~pl.col("is_valued"), pl.col("ticker").is_in(list(trades)))
    if unvalued.height:
        raise GregasError(f"A trade cannot be added. {notices(unvalued)[0]}")
    return replace(
        after,
        before=before if trades else None,
        notes=tuple(remarks.notes),
        warnings=(*remarks.warnings, *notices(after.positions)),
        refusals=tuple(remarks.refusals),
    )


def _joined(markets: list[Frames]) -> Risk:
    return Risk.of({name: pl.concat(each[name] for each in markets) for name in TABLES})
