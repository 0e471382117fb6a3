"""Guards undated rows, which add to the dated ones and which a dated row of zero closes."""

import datetime as dt

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.quant.portfolio.closing import without_closed
from gregas.tasks.loading.storage.book_history import command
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


def closed_already(connection: DuckDBPyConnection, book: pl.DataFrame) -> list[str]:
    """Warnings about undated rows of `book` that are closed, though it gives them no zero."""
    is_zero, holding = pl.col("quantity") == 0, ["portfolio", "ticker"]
    meant = book.filter(is_zero, pl.col("date").is_not_null())
    undated = (
        book.filter(~is_zero, pl.col("date").is_null())
        .join(meant, on=holding, how="anti")
        .select(*holding, date=dt.date.max)
    )
    if undated.is_empty():
        return []
    stated = execute(
        connection,
        "SELECT portfolio, ticker, quantity, date AS since FROM positions "
        "WHERE portfolio IN (FROM named) AND date IS NOT NULL",
        named=undated.select("portfolio").unique(),
    )
    closed = undated.join(without_closed(undated, stated), on=holding, how="anti")
    warnings = []
    for (portfolio,), rows in closed.sort(holding).group_by("portfolio", maintain_order=True):
        dates = stated.filter(is_zero, portfolio=portfolio)["since"].unique().sort()
        warnings.append(
            f"portfolio {portfolio} no longer holds its undated {rows['ticker'][0]}"
            + (f" and {rows.height - 1:,} more" if rows.height > 1 else "")
            + f": a row of zero closed that, on {' or '.join(map(str, dates))}. To hold it again, "
            f"give it a later date, or run {command('remove', str(portfolio), '--date DATE')}"
        )
    return warnings
