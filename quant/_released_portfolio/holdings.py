"""The contracts held at each close, with no delivery at expiry."""

import polars as pl

from gregas.quant.markets import Market
from gregas.quant.portfolio.holdings import match_contracts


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
