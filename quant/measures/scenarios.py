"""Portfolios repriced at once under the named scenarios."""

import datetime as dt
from collections.abc import Iterator

import numpy as np
import polars as pl

from gregas.quant.factors.history import MarketHistory, history_between
from gregas.quant.mandate import Scenario
from gregas.quant.markets import B3
from gregas.quant.measures.book import Book
from gregas.quant.measures.named_tickers import is_unpriced
from gregas.quant.measures.totals import coverage, share_of_net_assets
from gregas.quant.portfolio import caveats
from gregas.quant.portfolio.caveats import BITS
from gregas.quant.portfolio.repricing import legs_of, reprice
from gregas.quant.portfolio.valuation import PORTFOLIO_DAY
from gregas.quant.products.catalog import is_at_risk
from gregas.quant.products.legs import Legs
from gregas.quant.shocks.named import Leaders, PastSpans, StatedMoves
from gregas.quant.support.session_windows import runs

# Of a shipped crisis's sessions, on which the warehouse must have the index's return.
_LEAST_KNOWN_SHARE = 0.9
_FOUND = pl.Schema(
    {"portfolio": pl.String, "date": pl.Date, "scenario": pl.String}
    | {"pnl": pl.Float64, "bits": pl.Int64}
)
_Spans = dict[Scenario, MarketHistory]


def named_scenarios(book: Book) -> pl.DataFrame:
    """The rows of portfolio_scenarios. No time passes."""
    spans = _spans(book)
    is_b3 = book.past.market.name == B3.name
    listed = [
        each
        for each in book.mandate.scenarios
        if not each.is_shipped or (is_b3 and (each.moves or each in spans))
    ]
    labels = pl.DataFrame(
        [(it.name, it.definition, it.last, it.is_shipped) for it in listed],
        {"scenario": pl.String, "definition": pl.String, "last": pl.Date, "is_shipped": pl.Boolean},
        orient="row",
    )
    found = pl.DataFrame(list(_gains(book, listed, spans)), _FOUND, orient="row").fill_nan(None)
    is_ahead, bits = (pl.col("last") > pl.col("date")).fill_null(False), pl.col("bits")
    is_still = bits.is_null() & ~is_ahead & pl.col("is_any_valued")  # it holds only cash
    mistyped = (
        (pl.col("scenario") == each.name) & is_unpriced(ticker, book.first_priced)
        for each in listed
        if not each.is_shipped
        for ticker in each.tickers
    )
    has_gap = pl.any_horizontal(pl.col("left_out").is_not_null(), *mistyped)
    rows = (
        coverage(book.positions)
        .join(labels, how="cross", maintain_order="left_right")
        .filter(~(is_ahead & pl.col("is_shipped")))
        .join(found, on=[*PORTFOLIO_DAY, "scenario"], how="left", maintain_order="left")
        .with_columns(
            pnl=pl.when(is_still).then(0.0).otherwise("pnl"),
            bits=bits.fill_null(0) | has_gap * BITS["partial"],
        )
    )
    is_partial = (bits & BITS["partial"] > 0) & pl.col("pnl").is_not_null()
    has_pnl = pl.when(is_partial).then(pl.lit("partial")).when(pl.col("pnl").is_not_null())
    status = has_pnl.then(pl.lit("ok")).when("is_any_valued").then(pl.lit("no_history"))
    return rows.select(
        *("date", "portfolio", "scenario", "definition", "pnl"),
        share=share_of_net_assets("pnl"),
        status=status.otherwise(pl.lit("unvalued")),
        is_partial=is_partial,
        caveats=pl.when(pl.col("pnl").is_not_null()).then(caveats.as_text(rows["bits"])),
    )


def _spans(book: Book) -> _Spans:
    """The history of each past scenario that has ended, from the close before it."""
    past, found = book.past_spans or book.past, {}
    market, latest = past.market, book.positions["date"].max()
    index_days = past.returns.filter(ticker=market.index).drop_nulls("log_return")["date"]
    for each in book.mandate.scenarios:
        if not (each.first and each.last and isinstance(latest, dt.date) and each.last <= latest):
            continue
        sessions = market.sessions(each.first, each.last)
        known = index_days.is_between(each.first, each.last).sum()
        is_lacking = known < _LEAST_KNOWN_SHARE * sessions.size
        if sessions.size and not (each.is_shipped and is_lacking):
            eve = market.shift(sessions[0], -1)
            found[each] = history_between(past, eve, sessions[-1], book.histories)
    return found


def _gains(book: Book, listed: list[Scenario], spans: _Spans) -> Iterator[tuple]:
    rows, market = book.positions.filter(is_at_risk()), book.past.market
    if rows.is_empty() or not listed:
        return
    window, dates = book.rules.risk.window, rows["date"]
    history = history_between(
        book.past, market.shift(dates.min(), -window - 1), dates.max(), book.histories
    )
    legs = legs_of(rows, market, horizon=0)
    for (date,), days in runs(rows, *PORTFOLIO_DAY).partition_by("date", as_dict=True).items():
        stop = history.place_of(date) + 1
        leaders = Leaders(history, slice(stop - window, stop))
        ended = [each for each in listed if not each.last or each.last <= date]
        for portfolio, start, end in days.select("portfolio", "start", "stop").iter_rows():
            for gain in _of_day(legs.take(slice(start, end)), ended, spans, leaders):
                yield portfolio, date, *gain


def _of_day(
    legs: Legs, scenarios: list[Scenario], spans: _Spans, leaders: Leaders
) -> Iterator[tuple[str, float, int]]:
    if stated := [each for each in scenarios if each.moves]:
        found = reprice(legs, StatedMoves(stated, leaders), is_bounded=True)
        gains = 0.0 - found.losses.sum(axis=1)
        yield from zip((it.name for it in stated), gains, found.caveats.tolist(), strict=True)
    if past := [each for each in scenarios if each in spans]:
        shocks = PastSpans([spans[each] for each in past], leaders)
        found = reprice(legs, shocks, is_bounded=True)
        gains = np.where(shocks.has_data, 0.0 - found.losses.sum(axis=1), np.nan)
        yield from zip((it.name for it in past), gains, found.caveats.tolist(), strict=True)
    yield from ((it.name, np.nan, 0) for it in scenarios if it.first and it not in spans)
