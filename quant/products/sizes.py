"""Contract sizes: the user's own, else the exchange's."""

from collections.abc import Callable, Mapping
from fnmatch import fnmatchcase

import polars as pl


def stated_multiplier(ticker: str, stated: Mapping[str, float]) -> float | None:
    """The user's multiplier: of the ticker itself, else of the longest pattern that matches."""
    patterns = [each for each in stated if fnmatchcase(ticker, each)]
    return stated.get(ticker) or (stated[max(patterns, key=len)] if patterns else None)


def multipliers(
    rows: pl.DataFrame,
    stated: Mapping[str, float],
    usual: Callable[[str], float | None] = lambda ticker: None,
) -> pl.Expr:
    """For each row's ticker the stated multiplier, else the `usual` one, else null."""
    tickers = rows["ticker"].unique().to_list()
    sizes = [stated_multiplier(ticker, stated) or usual(ticker) for ticker in tickers]
    return pl.col("ticker").replace_strict(tickers, sizes, return_dtype=pl.Float64)
