"""Ranks listed hedges by the VaR that a book would have with each."""

import datetime as dt
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.quant.futures import describe_future
from gregas.quant.markets import B3, Market
from gregas.quant.measures.hedges import size_hedges
from gregas.quant.portfolio.caveats import SEPARATOR
from gregas.quant.var.methods import CALIBRATED
from gregas.tasks.api.memory import Recall
from gregas.tasks.api.what_if.answer import settle
from gregas.tasks.api.what_if.request import Request
from gregas.tasks.api.what_if.result import Risk
from gregas.tasks.api.what_if.tables import valuer

HEDGES = pl.Schema(
    {
        **dict.fromkeys(("ticker", "underlying", "type"), pl.String),
        "expiry": pl.Date,
        **dict.fromkeys(("strike", "quantity", "mark", "value", "volume_share"), pl.Float64),
        **dict.fromkeys(("confidence", "var_before", "var", "expected_shortfall"), pl.Float64),
        **dict.fromkeys(("cut", "cut_share"), pl.Float64),
        "is_partial": pl.Boolean,
        "caveats": pl.String,
    }
)
_UNDERLYINGS, _OF_A_KIND, _RANKED = 3, 2, 12
_LEAST_LIFE = 5  # sessions past the horizon
_INDEX_FUND, _INDEX_FUTURE_MONTHS = "BOVA11", "GJMQVZ"


def candidates_for(
    risk: Risk, confidence: float, market: Market, query: Callable[..., pl.DataFrame]
) -> dict[str, float | None]:
    """Tickers with their volumes: on the index, and on the underlyings with most of the VaR."""
    date, horizon = risk.var.select("date", "horizon_days").row(0)
    parts = risk.contributions.filter(method=CALIBRATED.name, confidence=confidence).join(
        risk.positions.filter(pl.col("spot").is_not_null()),
        on=["ticker", "expiry"],
        nulls_equal=True,
    )
    ranked = parts.group_by("underlying").agg(pl.sum("var")).sort(-pl.col("var"), "underlying")
    names = [*ranked["underlying"].head(_UNDERLYINGS), market.index]
    names += [_INDEX_FUND] * (market is B3)
    outlasting: Any = market.shift(date, horizon + _LEAST_LIFE).item()
    listed = query(
        "client/hedge_candidates",
        date=date,
        underlyings=names,
        shares=[each for each in names if each not in market.indices],
        outlasting=outlasting,
        has_futures=market is B3,
    )
    futures = [_front_mini_index(outlasting)] if market is B3 else []
    return dict.fromkeys(futures) | dict(listed.rows())


def rank_hedges(
    connection: DuckDBPyConnection,
    request: Request,
    recall: Recall,
    volumes: dict[str, float | None],
    before: dict,
) -> pl.DataFrame:
    """Size every candidate, then forecast the best ones' VaR as `Client.risk` would.

    Args:
        before: The book's row of `Risk.var`, which the hedges are to cut.
    """
    # Asking for the candidates as trades brings their market data in.
    wider = request._replace(trades=dict.fromkeys(volumes, 1.0) | dict(request.trades))
    source, (asked, *_), remarks = settle(connection, wider, recall)
    book_of = valuer(source, asked, wider, remarks)
    held = pl.concat([asked.held, asked.added.filter(pl.col("ticker").is_in(list(request.trades)))])
    one_each = asked.added.filter(pl.col("ticker").is_in(list(volumes))).with_columns(quantity=1.0)
    most = pl.col("ticker").replace_strict(volumes, default=None, return_dtype=pl.Float64)
    units = book_of(one_each).positions.with_columns(most=most)
    sized = size_hedges(book_of(held), units, before["confidence"])
    # Neighbouring strikes hedge alike, and would crowd the others out.
    sized = sized.join(units.drop("quantity", "caveats"), on="ticker", maintain_order="left")
    sized = sized.filter(pl.int_range(pl.len()).over("underlying", "type") < _OF_A_KIND).head(
        _RANKED
    )
    if sized.is_empty():
        return HEDGES.to_frame()

    trials = book_of(
        pl.concat(
            pl.concat(
                [held, one_each.filter(ticker=ticker).with_columns(quantity=size)]
            ).with_columns(portfolio=pl.lit(ticker))
            for ticker, size in sized["ticker", "quantity"].rows()
        )
    )
    rules = trials.rules.risk._replace(variants=((CALIBRATED.name, "implied"),))
    after = replace(trials, rules=trials.rules._replace(risk=rules)).forecasts.portfolios
    after = after.filter(confidence=before["confidence"]).select(
        "var", "expected_shortfall", "is_partial", "caveats", ticker="portfolio"
    )
    # A hedge that closes the whole book leaves no row.
    closing = sized.select("ticker").join(after, on="ticker", how="anti")
    closing = closing.with_columns(var=0.0, expected_shortfall=0.0, is_partial=False)
    after = pl.concat([after, closing], how="diagonal")
    cut = before["var"] - pl.col("var")
    rows = sized.join(after, on="ticker").with_columns(
        value=pl.col("value") * pl.col("quantity") + 0.0,
        volume_share=pl.col("quantity").abs() / pl.col("most"),
        confidence=before["confidence"],
        var_before=before["var"],
        caveats=pl.col("caveats")
        .str.split(SEPARATOR)
        .list.filter(~pl.element().is_in((before["caveats"] or "").split(SEPARATOR)))
        .list.join(SEPARATOR)
        .replace("", None),
        cut=cut,
        cut_share=cut / before["var"],
    )
    return rows.filter(cut > 0).select(HEDGES.names()).cast(HEDGES).sort("var", "ticker")


def _front_mini_index(outlasting: dt.date) -> str:
    years = (outlasting.year, outlasting.year + 1)
    tickers = (f"WIN{month}{year % 100:02}" for year in years for month in _INDEX_FUTURE_MONTHS)
    return next(it for it in tickers if (terms := describe_future(it)) and terms[1] > outlasting)
