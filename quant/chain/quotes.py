"""What a bid and an ask say."""

import polars as pl


def is_two_sided(bid: str = "bid", ask: str = "ask") -> pl.Expr:
    """Not crossed, and not empty: some files write an absent quote as zero."""
    return (pl.col(bid) <= pl.col(ask)) & (pl.col(ask) > 0)


def mid() -> pl.Expr:
    return pl.when(is_two_sided()).then((pl.col("bid") + pl.col("ask")) / 2)
