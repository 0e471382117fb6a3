"""Guards against holdings that would count twice: undated rows are held beside the dated ones."""

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.tasks.warehouse.statements import execute


def held_twice(connection: DuckDBPyConnection, book: pl.DataFrame) -> list[str]:
    """Warnings about what is now stored for the portfolios of `book`."""
    found = execute(
        connection,
        "SELECT portfolio, ticker FROM positions WHERE portfolio IN (FROM named) AND quantity <> 0 "
        "GROUP BY ALL "
        "HAVING bool_or(date IS NULL) AND bool_or(date IS NOT NULL) ORDER BY ALL",
        named=book.select("portfolio").unique(),
    )
    return [
        f"portfolio {portfolio} holds {', '.join(tickers)} both with and without a date, "
        "and the two add up"
        for portfolio, tickers in found.group_by("portfolio", maintain_order=True).all().rows()
    ]
