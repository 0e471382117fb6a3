"""The list of products, and the means of asking each about its own rows.

To add a product:

1. Subclass `Product` (`quant/products/contract.py`) in a new file beside it; `di1.py` is a short
   model. Say which rows it `matches`, and how a ticker is known: by `describe` if it has an expiry,
   else by `recognise`. Write `mark` and `price`. `price` asks its `moves` for a spot, a currency or
   any curve of `curve_vertices`. If it follows its underlying, set `has_spot`, and have `mark` set
   `delta`: the Greeks are otherwise zero, and so is its part in the delta methods' VaR. If not,
   have `mark` set `is_spot_current`, or it is always `stale_spot`.
2. Add it to `PRODUCTS` below, before any wider product that would match its rows.
3. Test it in `tests/quant/products/`, on the market of `tests/support/snapshots.py`, and describe
   it in the manual.

A batch has the market's curves, and the prices of the held underlyings and no others. The product
names any other input table in `tables`, any other ticker that it needs in `links`, and the tickers
that need no price to be known in `tickers`. A curve or a price that is worked out from those
belongs in `quant/factors/derived.py`. List a new caveat in `quant/portfolio/caveats.py`.
"""

from collections.abc import Callable, Iterable, Mapping

import polars as pl

from gregas.quant.products.bond import Bond
from gregas.quant.products.by_value import DollarAsset, ProxiedAsset, RisklessAsset
from gregas.quant.products.cash import Cash
from gregas.quant.products.contract import NAMED_TERMS, Product
from gregas.quant.products.di1 import Di1Future
from gregas.quant.products.dollar_future import DollarFuture, DollarRateFuture
from gregas.quant.products.index_future import IndexFuture
from gregas.quant.products.inflation_future import InflationFuture
from gregas.quant.products.option import Option
from gregas.quant.products.other_future import OtherFuture
from gregas.quant.products.share import Share

# A row belongs to the first that matches it, so a narrower product stands before a wider one.
PRODUCTS: list[Product] = [
    Cash(),
    Option(),
    Di1Future(),
    DollarFuture(),
    DollarRateFuture(),
    InflationFuture(),
    OtherFuture(),
    IndexFuture(),
    Bond(),
    RisklessAsset(),
    DollarAsset(),
    ProxiedAsset(),
    Share(),
]


def by_product(answer: Callable[[Product], pl.Expr | bool | int]) -> pl.Expr:
    """For each row, its own product's answer. A row of no known product has null."""
    found = pl.lit(None)
    for product in reversed(PRODUCTS):
        found = pl.when(product.matches).then(answer(product)).otherwise(found)
    return found


def product_place() -> pl.Expr:
    """Each row's place in PRODUCTS."""
    return by_product(PRODUCTS.index).alias("product")


def is_at_risk() -> pl.Expr:
    """The rows of portfolio_positions that can gain or lose."""
    can_move = by_product(lambda product: product.is_at_risk).fill_null(False)
    return pl.col("is_valued") & (pl.col("status") != "expired") & can_move


def through_products(
    rows: pl.DataFrame,
    step: Callable[[Product, pl.DataFrame], pl.DataFrame],
    defaults: Mapping[str, pl.Expr],
) -> pl.DataFrame:
    """`rows` after each product's `step` on its own, in no particular order.

    The columns of `defaults` are added first, and no column that a step adds is kept.
    """
    rows = rows.with_columns(product_place(), **defaults)
    parts = [
        (own if place is None else step(PRODUCTS[place], own)).select(rows.columns)
        for (place,), own in rows.partition_by("product", as_dict=True).items()
    ]
    return pl.concat([rows.clear(), *parts], how="vertical_relaxed").drop("product")


def named_terms(tickers: Iterable[str]) -> pl.DataFrame:
    """ticker, underlying, expiry and type of the contracts whose name alone tells their terms."""
    rows = []
    for ticker in sorted(set(tickers)):
        if terms := next(filter(None, (each.describe(ticker) for each in PRODUCTS)), None):
            rows.append((ticker, *terms))
    return pl.DataFrame(rows, NAMED_TERMS, orient="row")
