"""A mistyped ticker in a scenario or a limit matches nothing, and so looks like no risk."""

import datetime as dt
from collections.abc import Mapping

import polars as pl

FirstPriced = Mapping[str, dt.date]  # by ticker; one with no price at all is absent


def is_unpriced(ticker: str, first_priced: FirstPriced | None) -> pl.Expr:
    """Whether no price of `ticker` is known by each row's date."""
    first = dt.date.min if first_priced is None else first_priced.get(ticker, dt.date.max)
    return pl.col("date") < first
