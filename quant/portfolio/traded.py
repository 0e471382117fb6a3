"""Values a book with some trades, reusing the valuation of all that they do not touch."""

from collections.abc import Callable

import polars as pl

from gregas.quant.portfolio.net_assets import with_net_assets
from gregas.quant.portfolio.valuation import POSITION_ORDER

# These rows depend on holdings of other tickers.
_IS_ENTANGLED = (pl.col("delivered") != 0) | pl.col("is_split_doubted")


def value_with_trades(
    before: pl.DataFrame,
    held: pl.DataFrame,
    added: pl.DataFrame,
    value: Callable[[pl.DataFrame], pl.DataFrame],
) -> pl.DataFrame:
    """What `value` gives for the rows in force `held` and `added` together.

    Args:
        before: What it gave for `held` alone.
    """
    everything = pl.concat([held, added])
    is_traded = pl.col("ticker").is_in(added["ticker"].implode())
    touched, kept = everything.filter(is_traded), before.filter(~is_traded)
    if kept.is_empty() or not _stands_alone(before, held):
        return value(everything)
    if not _stands_alone(traded := value(touched), touched):
        return value(everything)
    rows = pl.concat([kept, traded], how="diagonal_relaxed").drop("net_assets", "net_assets_source")
    return with_net_assets(rows.sort(POSITION_ORDER), everything)


def _stands_alone(valued: pl.DataFrame, in_force: pl.DataFrame) -> bool:
    """Whether each ticker's rows come from that ticker's alone, with no rename or delivery."""
    is_same = set(valued["ticker"]) == set(in_force["ticker"])
    return is_same and not valued.select(_IS_ENTANGLED.any()).item()
