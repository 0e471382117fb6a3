"""A price and Greeks for everything held, whether or not it traded."""

import polars as pl

from gregas.quant.factors.snapshot import MarketData, with_factors
from gregas.quant.products.catalog import by_product, through_products
from gregas.quant.products.contract import GREEKS, ValuationRules

_NO_NUMBER, _NO_TEXT = pl.lit(None, pl.Float64), pl.lit(None, pl.String)
# What a product's `mark` may set, and what each column is if it does not.
MARK_DEFAULTS = {
    "mark": _NO_NUMBER,
    "mark_source": _NO_TEXT,
    "is_own_price": pl.lit(False),  # the mark is the contract's own price of the day
    **dict.fromkeys(GREEKS, pl.lit(0.0)),  # of one unit
    **dict.fromkeys(("strike", "bid", "ask"), _NO_NUMBER),
    **dict.fromkeys(("last_trade", "last_trade_vol", "last_trade_yield"), _NO_NUMBER),
    "style": _NO_TEXT,
    "point_value": pl.lit(1.0),  # that day's money for a point, by which the multiplier is scaled
    "overnight_rate": _NO_NUMBER,  # for a product whose `price` earns or pays it
}


def mark_contracts(
    contracts: pl.DataFrame, data: MarketData, rules: ValuationRules
) -> pl.DataFrame:
    """Mark distinct rows of date, held_on, ticker, expiry, underlying, type and beta.

    Adds the factors, MARK_DEFAULTS, `is_observed` (it has a usable price of the day) and
    `is_current` (the mark rests on some price of the day).
    """
    has_surface = by_product(lambda product: product.has_surface)
    rows = through_products(
        with_factors(contracts, data, has_surface),
        lambda product, own: product.mark(own, data, rules),
        MARK_DEFAULTS,
    )
    is_own = pl.col("is_own_price")
    return rows.with_columns(
        *(pl.when("is_expired").then(0.0).otherwise(name).alias(name) for name in GREEKS),
        pl.when(pl.col("expiry").is_not_null()).then(
            pl.col("years", "rate", "dividend_yield", "forward", "discount")
        ),
        pl.when(has_surface).then(pl.col("ssvi_theta", "ssvi_rho", "ssvi_psi")),
        is_current=pl.col("is_spot_current") | is_own,
        last_trade=pl.coalesce("last_trade", pl.when(is_own).then("mark")),
        is_observed=is_own | pl.col("last_trade_vol").is_not_null(),
    )
