"""What a new book means for the holdings that earlier loads gave and that it does not restate."""

from collections.abc import Sequence

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.loading import audit
from gregas.tasks.loading.storage.book_history import (
    STATEMENT,
    command,
    named,
    statements_of,
    withdraw_statements,
)
from gregas.tasks.sources.holdings.portal import PORTAL
from gregas.tasks.sources.records import Parsed
from gregas.tasks.warehouse.statements import execute

_ABSENT_NAMED = 10
_NO_BOOK = pl.DataFrame(schema={"portfolio": pl.String, "date": pl.Date, "quantity": pl.Float64})


def refuse_lost_dates(
    connection: DuckDBPyConnection,
    book: pl.DataFrame,
    versions: Sequence[int],
    superseded: Sequence[int],
) -> None:
    """As when --date is forgotten: the rows would add to every date of the portfolio's history."""
    undated = book.filter(pl.col("date").is_null().all().over("portfolio"))
    kept = sorted(set(versions) - set(superseded))
    if undated.is_empty() or not kept:
        return
    dated = statements_of(connection, kept).drop_nulls("date").filter(~pl.col("is_empty"))
    dated = dated.join(undated, on="portfolio", how="semi")
    if dated.height:
        raise RefusedFileError(
            f"it has no date, yet this file gave {named(dated)[0]}, and undated rows would add to "
            f"those. Pass --date, or first run {command('remove', dated['portfolio'][0])}"
        )


def settle(
    connection: DuckDBPyConnection,
    parsed: Parsed,
    book: pl.DataFrame | None,
    file: str,
    versions: Sequence[int],
    superseded: Sequence[int],
) -> tuple[int, list[str]]:
    """Withdraw what was asked for, once `book` is stored. Returns that many rows, and warnings."""
    book = _NO_BOOK if book is None else book
    left = _unstated(statements_of(connection, versions), book)
    # A book that gains dates replaces its undated self, with which it would add up.
    has_holdings = book.filter(pl.col("quantity") != 0)["portfolio"].implode()
    is_gone = pl.col("load_id").is_in(superseded) | (
        pl.col("date").is_null() & pl.col("portfolio").is_in(has_holdings)
    )
    gone, left = left.filter(is_gone), left.filter(~is_gone)
    removed = withdraw_statements(connection, gone, f"withdrawn by a load of {file}")
    warnings = [f"withdrawn: {each}; `gregas restore` brings it back" for each in named(gone)]
    if book.height:
        warnings += _dropped_dates(left, book)
        warnings += _absent_portfolios(connection, parsed, book, versions)
    return removed, warnings


def _unstated(statements: pl.DataFrame, book: pl.DataFrame) -> pl.DataFrame:
    return statements.join(book.select(STATEMENT), on=STATEMENT, how="anti", nulls_equal=True)


def _dropped_dates(left: pl.DataFrame, book: pl.DataFrame) -> list[str]:
    """Dates after the book's first may have been mistyped. Earlier ones are simply its past."""
    firsts = book.group_by("portfolio").agg(first=pl.col("date").min())
    dropped = left.join(firsts, on="portfolio").filter(pl.col("date") > pl.col("first"))
    return [
        f"{each} is still stored from an earlier version of this file. If that is a mistake, "
        "`gregas remove` with --portfolio and --date withdraws it"
        for each in named(dropped)
    ]


def _absent_portfolios(
    connection: DuckDBPyConnection, parsed: Parsed, book: pl.DataFrame, versions: Sequence[int]
) -> list[str]:
    """Those still held that this file, or an earlier report of B3's portal, used to list.

    They are not closed unasked, since the reports may be of different investors.
    """
    if parsed.is_selection:
        return []
    loads = audit.loads_like(connection, PORTAL) if PORTAL in parsed.kind else versions
    loads = audit.without_chosen_portfolio(connection, loads)
    latest = execute(connection, "SELECT portfolio, max(date) AS date FROM positions GROUP BY ALL")
    absent = (
        statements_of(connection, loads)
        .join(latest, on=STATEMENT, how="semi", nulls_equal=True)
        .join(book, on="portfolio", how="anti")
        .filter(~pl.col("is_empty"))
        .sort("portfolio")
    )
    date = book["date"].max()
    if date is not None:
        absent = absent.filter((pl.col("date") <= date).fill_null(True))
    close = f"--close {date or 'DATE'!s}"
    return [
        f"portfolio {name} is absent from this file, and is still held and valued as it was last "
        f"loaded. If it has ended, run {command('remove', name, close)}"
        for name in absent["portfolio"].head(_ABSENT_NAMED)
    ] + [f"so are {absent.height - _ABSENT_NAMED:,} more"] * (absent.height > _ABSENT_NAMED)
