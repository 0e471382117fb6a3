"""Options that a corporate event moved onto a basket of shares, whose make-up no file gives."""

import polars as pl

from gregas.quant.factors.snapshot import MarketData

BASKETS = "basket_options"  # in `MarketData.tables`: date, ticker and expiry


def is_on_basket(rows: pl.DataFrame, data: MarketData) -> pl.Series:
    """Whether each row's series had traded on a basket by its date.

    A row with no expiry means any series of its ticker that is still alive.
    """
    if (baskets := data.tables.get(BASKETS)) is None or baskets.is_empty():
        return pl.repeat(False, rows.height, eager=True)
    series = baskets.group_by("ticker", until="expiry").agg(seen=pl.col("date").min())
    date, until = pl.col("date"), pl.col("until")
    found = (
        rows.select("date", "ticker", "expiry")
        .with_row_index()
        .join(series, on="ticker")
        .filter(pl.col("seen") <= date, (pl.col("expiry") == until).fill_null(date <= until))
    )
    return pl.int_range(rows.height, dtype=pl.UInt32, eager=True).is_in(found["index"].implode())
