"""The contracts held at each close, with no delivery at expiry."""

from collections.abc import Mapping

import polars as pl

from gregas.quant.factors.snapshot import CONTRACT
from gregas.quant.futures import describe_future
from gregas.quant.markets import Market
from gregas.quant.portfolio.holdings import match_contracts, rows_in_force, size_positions
from gregas.quant.products.contract import ValuationRules
from gregas.quant.products.index_future import with_mini_futures
from gregas.quant.products.option import IBOV_RESIZED_BY, IBOV_RESIZED_ON
from gregas.quant.products.sizes import stated_multiplier

__all__ = [
    "CONTRACT",
    "IBOV_RESIZED_BY",
    "IBOV_RESIZED_ON",
    "future_multiplier",
    "held_contracts",
    "rows_in_force",
    "sized",
    "stated_multiplier",
    "with_mini_futures",
]

_FUTURE_MULTIPLIERS = {"IND": 1.0, "WIN": 0.2, "DI1": 1.0}


def future_multiplier(ticker: str, stated: Mapping[str, float]) -> float | None:
    """None for a future whose size we cannot know."""
    usual = _FUTURE_MULTIPLIERS.get(ticker[:3]) if describe_future(ticker) else None
    return stated_multiplier(ticker, stated) or usual


def sized(
    held: pl.DataFrame,
    quotes: pl.DataFrame,
    events: pl.DataFrame,
    market: Market,
    stated: Mapping[str, float],
) -> pl.DataFrame:
    """One row per portfolio, date and contract, with the day's quantity and multiplier."""
    return size_positions(held, quotes, events, market, ValuationRules(multipliers=stated))


def held_contracts(
    rows: pl.DataFrame, quotes: pl.DataFrame, shares: pl.DataFrame, market: Market
) -> pl.DataFrame:
    """`shares` has each portfolio's tickers that are no contracts."""
    held_shares = rows.join(shares, on=["portfolio", "ticker"], how="semi").with_columns(
        expiry=pl.lit(None, pl.Date), underlying="ticker", type=pl.lit("share"), is_reused=False
    )
    others = match_contracts(
        rows.join(shares, on=["portfolio", "ticker"], how="anti"), quotes, market
    )
    others = others.filter(pl.col("date") <= pl.coalesce("last", "expiry", "date"))
    return pl.concat([held_shares, others.select(held_shares.columns)])
