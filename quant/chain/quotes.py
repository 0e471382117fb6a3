"""What a bid and an ask say."""

import polars as pl


def is_two_sided(bid: str = "bid", ask: str = "ask") -> pl.Expr:
    """Not crossed, and not empty: some files write an absent quote as zero."""
    return (pl.col(bid) <= pl.col(ask)) & (pl.col(ask) > 0)


def mid() -> pl.Expr:
    """Halfway from `bid` to `ask`; null unless the quote `is_two_sided`.

    >>> pl.DataFrame({"bid": [1.0, 3.0], "ask": 2.0}).select(mid()).to_series().to_list()
    [1.5, None]
    """
    return pl.when(is_two_sided()).then((pl.col("bid") + pl.col("ask")) / 2)
