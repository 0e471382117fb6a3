"""A week of option returns from end to end: choose, hold, and give every bucket its row."""

import polars as pl

from gregas.quant.chain.analytics import with_price
from gregas.quant.implied_vol import implied_vol
from gregas.quant.markets import Market
from gregas.quant.option_returns.holding import hold
from gregas.quant.option_returns.selection import WEEK, Maturities, candidates, choose, choose_legs
from gregas.quant.option_returns.straddles import zero_beta_straddles
from gregas.quant.rates import continuous_rate


def priced_chains(quotes: pl.DataFrame, market: Market, preferred: str) -> pl.DataFrame:
    """Add the `preferred` price, and its implied_vol, delta and vega (Merton), to quotes.

    `quotes` has type, strike, close, bid, ask, quantity, spot, years, rate and dividend_yield.
    """
    chains = with_price(quotes, market, preferred)
    implied = implied_vol(
        (chains["type"] == "call").to_numpy(),
        chains["price"].to_numpy(),
        chains["spot"].to_numpy(),
        chains["strike"].to_numpy(),
        chains["years"].to_numpy(),
        continuous_rate(chains["rate"]),
        chains["dividend_yield"].to_numpy(),
    )
    return chains.with_columns(
        implied_vol=pl.Series(implied.vol, nan_to_null=True),
        delta=pl.Series(implied.delta, nan_to_null=True),
        vega=pl.Series(implied.vega, nan_to_null=True),
    )


def hold_weeks(
    weeks: pl.DataFrame,
    chains: pl.DataFrame,
    buckets: pl.DataFrame,
    window: Maturities,
    market: Market,
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The options (one per week, bucket and type) and the straddles (one per week and bucket).

    `weeks` is shaped like underlying_returns, `chains` comes from `priced_chains` and `buckets`
    from `bucket_table`. A bucket with no option that has an implied volatility at the start keeps
    its row, with the status no_option.
    """
    context = weeks.select(
        *(*WEEK, "start_date", "dividend", "split_factor", "beta_status"),
        underlying_beta="beta",
        underlying_status="status",
    )
    starts = (
        chains.drop_nulls("implied_vol")
        .rename({"date": "start_date"})
        .join(context, on=["underlying", "start_date"])
    )
    admitted = candidates(starts, buckets, window)
    options = hold(choose(admitted, ["type", "bucket"]), chains, market).with_columns(
        beta=pl.col("elasticity") * pl.col("underlying_beta")
    )
    straddles = zero_beta_straddles(hold(choose_legs(admitted), chains, market))

    places = weeks.select(*WEEK, "start_date").join(
        buckets.select("underlying", "bucket", "bucket_label"), on="underlying"
    )
    types = pl.DataFrame({"type": ["call", "put"]})
    return _in_places(options, places.join(types, how="cross")), _in_places(straddles, places)


study_weeks = hold_weeks  # its released name


def _in_places(rows: pl.DataFrame, places: pl.DataFrame) -> pl.DataFrame:
    key = [name for name in places.columns if name != "bucket_label"]
    return (
        places.join(rows, on=key, how="left")
        .with_columns(pl.col("status").fill_null("no_option"))
        .sort(key)
    )
