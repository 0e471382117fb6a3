"""The options that get a VaR: their groups, and what happened to them the next session."""

import polars as pl

from gregas.quant.corporate_events import SPLIT_DOUBTS, with_events
from gregas.quant.markets import Market

MONEYNESS_CUTS = (0.95, 1.05)
MONEYNESS_BUCKETS = ("otm", "atm", "itm")
MATURITY_CUTS = (10, 20, 40)
MATURITY_BUCKETS = ("0-10", "11-20", "21-40", "41+")
_SPLIT_LIKE_STRIKE = 0.2  # change of the log strike overnight


def moneyness_bucket() -> pl.Expr:
    """From `moneyness` (spot / present value of strike) and `type`: a put's mirrors a call's."""
    low, high = MONEYNESS_CUTS
    moneyness = pl.col("moneyness")
    is_in_the_money = (moneyness > high) == (pl.col("type") == "call")
    return (
        pl.when(moneyness.is_between(low, high))
        .then(pl.lit("atm"))
        .when(is_in_the_money)
        .then(pl.lit("itm"))
        .when(~is_in_the_money)
        .then(pl.lit("otm"))
    )


def maturity_bucket() -> pl.Expr:
    """From `business_days`. Each cut belongs to the bucket below it."""
    place = pl.sum_horizontal(pl.col("business_days") > cut for cut in MATURITY_CUTS)
    return place.replace_strict(dict(enumerate(MATURITY_BUCKETS)), return_dtype=pl.String)


def with_outcomes(
    options: pl.DataFrame,
    next_quotes: pl.DataFrame,
    prices: pl.DataFrame,
    events: pl.DataFrame,
    market: Market,
) -> pl.DataFrame:
    """Add pnl and pnl_status to rows of date, ticker, expiry, underlying, strike and price.

    `next_quotes` has those same columns, and `prices` has date, ticker and return_status. The P&L
    is that of one long contract, which a split among the `events` turns into several. It is
    `pending` until the next session has a price or any option quote of the underlying, `no_quote`
    if this series then has none, and `possible_split` if both spot and strike jumped unexplained.
    """
    day = ["next_date", "underlying"]
    days = options.select("date", "underlying").unique()
    days = days.with_columns(next_date=pl.Series(market.shift(days["date"], 1)))
    quotes = next_quotes.rename(
        {"date": "next_date", "price": "next_price", "strike": "next_strike"}
    )
    closes = prices.select("return_status", next_date="date", underlying="ticker")
    known = pl.concat([quotes.select(day), closes.select(day)]).unique()
    days = (
        with_events(days, events, "date", "next_date")
        .join(known.with_columns(is_known=True), on=day, how="left")
        .join(closes, on=day, how="left")
    )
    strike_move = (pl.col("next_strike") * pl.col("factor") / pl.col("strike")).log().abs()
    is_split = pl.col("return_status").is_in(SPLIT_DOUBTS) & (strike_move > _SPLIT_LIKE_STRIKE)
    change = pl.col("next_price") * pl.col("factor") - pl.col("price")
    return (
        options.join(days, on=["date", "underlying"], how="left")
        .join(quotes, on=[*day, "ticker", "expiry"], how="left")
        .with_columns(
            pnl_status=pl.when(is_split)
            .then(pl.lit("possible_split"))
            .when(change.is_not_null())
            .then(pl.lit("ok"))
            .when("is_known")
            .then(pl.lit("no_quote"))
            .otherwise(pl.lit("pending"))
        )
        # Rounded, so that 0.22 - 0.14 reads 0.08.
        .select(*options.columns, "pnl_status", pnl=pl.when(pnl_status="ok").then(change.round(10)))
    )
