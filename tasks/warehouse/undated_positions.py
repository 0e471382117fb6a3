"""Guards against holdings that would count twice: undated rows are held beside the dated ones."""

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.warehouse.statements import execute


def check_blank_dates(rows: pl.DataFrame) -> list[str]:
    """Excel's merged cells leave the date on only the first row of each day."""
    is_blank = pl.col("date").is_null()
    blank = rows.filter(is_blank & (~is_blank).any().over("portfolio"))
    repeated = blank.filter(pl.len().over("portfolio", "ticker", "expiry") > 1)
    if repeated.height:
        line, portfolio, ticker = repeated.select("line", "portfolio", "ticker").row(0)
        raise RefusedFileError(
            f"line {line}: portfolio {portfolio} has dates, yet {ticker} is on several rows "
            "without one, as merged cells leave them. Fill in the date on every row"
        )
    firsts = blank.unique("portfolio", keep="first", maintain_order=True)
    return [
        f"portfolio {portfolio} has dated rows and, from line {line}, rows without a date, "
        "which are held on every day"
        for portfolio, line in firsts.select("portfolio", "line").rows()
    ]


def held_twice(connection: DuckDBPyConnection, book: pl.DataFrame) -> list[str]:
    """Warnings about what is now stored for the portfolios of `book`."""
    found = execute(
        connection,
        "SELECT portfolio, ticker FROM positions WHERE portfolio IN (FROM named) GROUP BY ALL "
        "HAVING bool_or(date IS NULL) AND bool_or(date IS NOT NULL) ORDER BY ALL",
        named=book.select("portfolio").unique(),
    )
    return [
        f"portfolio {portfolio} holds {', '.join(tickers)} both with and without a date, "
        "and the two add up"
        for portfolio, tickers in found.group_by("portfolio", maintain_order=True).all().rows()
    ]
