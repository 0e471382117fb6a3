"""How many sessions each position takes to close, at a set share of its daily volume."""

from fnmatch import fnmatchcase

import polars as pl

from gregas.quant.mandate import LiquidityRules


def days_to_liquidate(positions: pl.DataFrame, rules: LiquidityRules) -> pl.DataFrame:
    """The rows of portfolio_liquidity: all that is held but cash and what has just expired."""
    rows = positions.filter(pl.col("type").ne_missing("cash"), pl.col("status") != "expired")
    by_ticker = {ticker: _stated_days(ticker, rules) for ticker in rows["ticker"].unique()}
    stated = pl.col("ticker").replace_strict(by_ticker, default=None, return_dtype=pl.Float64)
    volume, is_valued = pl.col("daily_volume"), pl.col("is_valued")
    measured = pl.when(volume > 0).then(pl.col("quantity").abs() / (rules.volume_share * volume))
    statuses = {
        "unvalued": ~is_valued,
        "stated": stated.is_not_null(),
        "no_volume": volume.is_null(),
        "not_traded": volume == 0,
    }
    named = (pl.when(holds).then(pl.lit(name)) for name, holds in statuses.items())
    return rows.select(
        *("date", "portfolio", "ticker", "expiry"),
        pl.when(pl.col("mark_source").ne_missing("stated")).then("underlying"),  # not a proxy
        *("quantity", "gross_value", "daily_volume"),
        days_to_liquidate=pl.when(is_valued).then(pl.coalesce(stated, measured)),
        closing_cost="closing_cost",
        status=pl.coalesce(*named, pl.lit("ok")),
    )


def _stated_days(ticker: str, rules: LiquidityRules) -> float | None:
    """The longest pattern that matches is taken for the most specific."""
    matching = [each for each in rules.stated_days if fnmatchcase(ticker, each[0])]
    return max(matching, key=lambda each: len(each[0]))[1] if matching else None
