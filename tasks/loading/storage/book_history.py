"""Stores holdings so that none is lost. The unit is a statement: one portfolio on one date.

A load replaces the statements that it gives. Any other goes only on request, and whatever goes is
kept in `withdrawn_positions`.
"""

import datetime as dt
import shlex
from collections.abc import Sequence

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.tasks.loading.storage.storing import Merged, merge_rows, withdraw_rows
from gregas.tasks.warehouse.inputs import INPUTS
from gregas.tasks.warehouse.statements import execute, insert

STATEMENT = ["portfolio", "date"]
_PORTFOLIOS_NAMED = 10


def store_statements(connection: DuckDBPyConnection, rows: pl.DataFrame, cause: str) -> Merged:
    """Store `rows`, which carry market and load_id, and keep the statements that they change."""
    before = _rows_of(connection, rows).drop("rowid")
    merged = merge_rows(connection, INPUTS["positions"], rows)
    changed = merged.changed.select("date", portfolio="key")
    _keep(connection, before.join(changed, on=STATEMENT, how="semi", nulls_equal=True), cause)
    return merged


def withdraw_statements(
    connection: DuckDBPyConnection, statements: pl.DataFrame, cause: str
) -> int:
    """Withdraw each portfolio and date of `statements`, and return the number of rows."""
    if statements.is_empty():
        return 0
    rows = _rows_of(connection, statements)
    _keep(connection, rows.drop("rowid"), cause)
    withdraw_rows(connection, INPUTS["positions"], rows.select("rowid", "date", key="portfolio"))
    return rows.height


def statements_of(connection: DuckDBPyConnection, loads: Sequence[int]) -> pl.DataFrame:
    """Portfolio, date, load_id and is_empty of the statements that `loads` last changed."""
    return execute(
        connection,
        "SELECT portfolio, date, max(load_id) AS load_id, bool_and(quantity = 0) AS is_empty "
        "FROM positions GROUP BY ALL HAVING list_contains(?::INTEGER[], max(load_id)) ORDER BY ALL",
        [list(loads)],
    )


def named(statements: pl.DataFrame) -> list[str]:
    """For each portfolio, words such as "portfolio a on 3 dates, 2022-03-07 to 2022-03-09"."""
    books = statements.select(STATEMENT).unique().sort(STATEMENT).partition_by("portfolio")
    more = len(books) - _PORTFOLIOS_NAMED
    found = [f"portfolio {it['portfolio'][0]} {_dates(it['date'])}" for it in books]
    return found[:_PORTFOLIOS_NAMED] + [f"{more:,} more portfolios"] * (more > 0)


def command(name: str, portfolio: str, flags: str = "") -> str:
    """A command to paste. Double quotes suit every shell, unless it would expand the name."""
    quoted = shlex.quote(portfolio)
    if quoted != portfolio and not set('"$`\\!') & set(portfolio):
        quoted = f'"{portfolio}"'
    return f"`gregas {name} --portfolio {quoted} {flags}".rstrip() + "`"


def _dates(dates: pl.Series) -> str:
    known = dates.drop_nulls()
    parts = ["with no date"] * dates.has_nulls()
    if known.len() > 3:
        parts.append(f"on {known.len():,} dates, {known[0]} to {known[-1]}")
    elif known.len():
        parts.append(f"on {', '.join(map(str, known))}")
    return " and ".join(parts)


def _rows_of(connection: DuckDBPyConnection, statements: pl.DataFrame) -> pl.DataFrame:
    return execute(
        connection,
        "SELECT stored.rowid, stored.* FROM positions AS stored SEMI JOIN asked "
        "ON stored.portfolio = asked.portfolio AND stored.date IS NOT DISTINCT FROM asked.date",
        asked=statements.select(STATEMENT).unique(),
    )


def _keep(connection: DuckDBPyConnection, rows: pl.DataFrame, cause: str) -> None:
    if rows.is_empty():
        return
    number = execute(connection, "SELECT coalesce(max(withdrawal), 0) + 1 FROM withdrawn_positions")
    now = dt.datetime.now(dt.UTC).replace(tzinfo=None, microsecond=0)
    kept = rows.with_columns(withdrawal=number.item(), withdrawn_at=now, cause=pl.lit(cause))
    insert(connection, "withdrawn_positions", kept)
