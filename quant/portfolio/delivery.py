"""What a portfolio holds at each close: its rows, less what has expired, plus what that left."""

import polars as pl

from gregas.quant.corporate_events import has_doubted_split
from gregas.quant.factors.snapshot import CONTRACT, MarketData, with_latest
from gregas.quant.portfolio import holdings
from gregas.quant.products.catalog import PRODUCTS, by_product, through_products
from gregas.quant.products.contract import ValuationRules
from gregas.quant.renames import under_new_names

_RESIDUE = 1e-9  # of the gross quantity: what is left when deliveries cancel


def holdings_of(in_force: pl.DataFrame, data: MarketData, rules: ValuationRules) -> pl.DataFrame:
    """One row per portfolio, date, ticker and expiry, from `holdings.rows_in_force`.

    Adds underlying, type (null for what is unknown), multiplier, is_reused, `delivered` (the
    part of the quantity that an exercise brought) and is_split_doubted (true if a split that the
    closes contradict has multiplied it).
    """
    market, date = data.market, pl.col("date")
    rows = under_new_names(in_force, data.renames, "ticker")
    rows = _recognised(_with_latest_terms(rows, data), data)
    rows = under_new_names(rows, data.renames, "underlying")
    # An unknown contract stays for good, or a mistyped expiry would make it vanish unnoticed.
    delivers = by_product(lambda product: product.delivers(market))
    rows = rows.filter((date <= pl.col("last")).fill_null(True) | delivers)
    held = holdings.size_positions(rows, data.terms, data.events, market, rules)
    held = _with_deliveries(held.with_columns(delivered=0.0), data)
    key = ["portfolio", "date", "underlying"]
    doubted = rows.filter(has_doubted_split(rows, data.closes, data.events)).select(key).unique()
    doubted = doubted.with_columns(is_split_doubted=True)
    return held.join(doubted, on=key, how="left", maintain_order="left")


def _with_latest_terms(rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
    """Each row's contract, with the type and underlying last known: the exchange's, once quoted."""
    rows = holdings.match_contracts(rows, data.terms, data.market)
    terms = data.terms.select("date", *CONTRACT, "type", "underlying")
    return with_latest(rows.drop("type", "underlying"), terms, CONTRACT, "known_on").with_columns(
        pl.when(pl.col("last").is_not_null()).then(pl.col("type", "underlying"))
    )


def _recognised(rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
    """Offer what is no contract to each product in turn. What none takes keeps a null type."""
    parts, left = [rows.drop_nulls("type")], rows.filter(pl.col("type").is_null()).with_row_index()
    for product in PRODUCTS:
        if left.height and (own := product.recognise(left, data)).height:
            parts.append(own.select(rows.columns))
            left = left.join(own, on="index", how="anti")
    return pl.concat([*parts, left.drop("index")])


def _with_deliveries(held: pl.DataFrame, data: MarketData) -> pl.DataFrame:
    """What an expiry left joins what was held of it already."""
    rows = through_products(held, lambda product, own: product.deliver(own, data), {})
    if not (rows["delivered"] != 0).any():
        return rows
    return (
        rows.group_by("portfolio", "date", *CONTRACT)
        .agg(
            pl.col("underlying", "type", "multiplier").max(),
            pl.col("quantity", "delivered").sort().sum(),
            pl.col("is_reused").any(),
            gross=pl.col("quantity").abs().max(),
        )
        .filter(pl.col("quantity").abs() > _RESIDUE * pl.col("gross"))
        .select(held.columns)
    )
