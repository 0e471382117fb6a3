"""Whether an index option and its index are quoted on the same scale."""

import polars as pl

from gregas.quant.markets import Market

_INDEX_STRIKE_RANGE = (0.02, 50)  # strike over spot


def has_plausible_strike(market: Market) -> pl.Expr:
    """From underlying, strike and spot. A share may really have fallen that far, so it passes."""
    is_index = pl.col("underlying").is_in(sorted(market.indices))
    return ~is_index | (pl.col("strike") / pl.col("spot")).is_between(*_INDEX_STRIKE_RANGE)
