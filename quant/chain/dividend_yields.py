"""The continuous dividend yield that market prices imply for each expiry."""

import polars as pl

from gregas.quant.chain.quotes import mid
from gregas.quant.rates import continuous_rate_expr

_PARITY_STRIKES = 5  # nearest the money, where both sides are liquid
_DAY = ["date", "underlying"]


def with_dividend_yields(options: pl.DataFrame, futures: pl.DataFrame) -> pl.DataFrame:
    """Add dividend_yield and yield_source: `futures`, else `parity`, else `parity_nearby`.

    Both frames have date, underlying, expiry, years, rate and spot; futures add settlement, and
    options type, strike, price, bid and ask. An expiry takes the day's nearest one with a yield,
    unless that is under half as far away: near expiry, a tick is many points of annual yield.
    """
    expiries = options.select(*_DAY, "expiry").unique()
    carried = _nearest(expiries, _by_cash_and_carry(futures)).with_columns(
        yield_source=pl.lit("futures")
    )
    paired = _nearest(expiries, _by_parity(options)).with_columns(
        yield_source=pl.when(pl.col("expiry") == pl.col("quoted_expiry"))
        .then(pl.lit("parity"))
        .otherwise(pl.lit("parity_nearby"))
    )
    keys = [*_DAY, "expiry"]
    chosen = pl.concat([carried, paired]).unique(keys, keep="first").drop("quoted_expiry")
    return options.join(chosen, on=keys, how="left", maintain_order="left")


def _by_cash_and_carry(futures: pl.DataFrame) -> pl.DataFrame:
    """F = S e^((r - q) T)."""
    growth = (pl.col("settlement") / pl.col("spot")).log() / pl.col("years")
    return futures.select(*_DAY, "expiry", dividend_yield=continuous_rate_expr() - growth)


def _by_parity(options: pl.DataFrame) -> pl.DataFrame:
    """C - P = S e^(-qT) - K e^(-rT), on mids where there are any: they are simultaneous."""
    price = pl.coalesce(mid(), "price")
    is_call = pl.col("type") == "call"
    strike_leg = pl.col("strike") * (-continuous_rate_expr() * pl.col("years")).exp()
    spot_leg = pl.col("call") - pl.col("put") + strike_leg
    return (
        options.group_by(*_DAY, "expiry", "strike")
        .agg(
            pl.col("years", "rate", "spot").median(),
            call=price.filter(is_call).median(),
            put=price.filter(~is_call).median(),
        )
        .with_columns(dividend_yield=-(spot_leg / pl.col("spot")).log() / pl.col("years"))
        .filter(pl.col("dividend_yield").is_finite())
        .sort((pl.col("strike") - pl.col("spot")).abs(), "strike")
        .group_by(*_DAY, "expiry")
        .agg(pl.col("dividend_yield").head(_PARITY_STRIKES).median())
    )


def _nearest(expiries: pl.DataFrame, yields: pl.DataFrame) -> pl.DataFrame:
    known = yields.filter(pl.col("dividend_yield").is_finite()).rename({"expiry": "quoted_expiry"})
    return (
        expiries.join(known, on=_DAY)
        .filter(2 * (pl.col("quoted_expiry") - pl.col("date")) >= pl.col("expiry") - pl.col("date"))
        .sort((pl.col("quoted_expiry") - pl.col("expiry")).abs(), "quoted_expiry", "dividend_yield")
        .unique([*_DAY, "expiry"], keep="first")
    )
