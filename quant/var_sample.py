"""The options that get a VaR: their groups, and what happened to them the next session."""

import polars as pl

from gregas.quant.markets import Market

MONEYNESS_CUTS = (0.95, 1.05)
MONEYNESS_BUCKETS = ("otm", "atm", "itm")
MATURITY_CUTS = (10, 20, 40)
MATURITY_BUCKETS = ("0-10", "11-20", "21-40", "41+")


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
    options: pl.DataFrame, next_quotes: pl.DataFrame, prices: pl.DataFrame, market: Market
) -> pl.DataFrame:
    """Add pnl, pnl_status and next_return to rows of date, ticker, expiry, underlying, price.

    `next_quotes` has date, ticker, expiry, underlying and price; `prices` has date, ticker,
    log_return and split_factor. The P&L is that of one long contract, which a split turns into
    `split_factor` contracts. It is `pending` until the next session has a price or any option
    quote of the underlying, and `no_quote` if this series then has none.
    """
    dates = options["date"].unique()
    following = pl.DataFrame({"date": dates, "next_date": market.shift(dates, 1)})
    quotes = next_quotes.rename({"date": "next_date", "price": "next_price"})
    day = ["next_date", "underlying"]
    moves = prices.select(
        "split_factor", next_date="date", underlying="ticker", next_return="log_return"
    )
    known = pl.concat([quotes.select(day), moves.select(day)]).unique()
    pnl = pl.col("next_price") * pl.col("split_factor").fill_null(1.0) - pl.col("price")
    return (
        options.join(following, on="date", how="left")
        .join(quotes, on=[*day, "ticker", "expiry"], how="left")
        .join(known.with_columns(is_known=True), on=day, how="left")
        .join(moves, on=day, how="left")
        .with_columns(pnl=pnl.round(10))  # 0.22 - 0.14 should read 0.08
        .with_columns(
            pnl_status=pl.when(pl.col("pnl").is_not_null())
            .then(pl.lit("ok"))
            .when("is_known")
            .then(pl.lit("no_quote"))
            .otherwise(pl.lit("pending"))
        )
        .drop("next_date", "next_price", "is_known", "split_factor")
    )
