"""Removes, closes and restores a portfolio on request. Each function returns what it did."""

import datetime as dt
import difflib

import polars as pl

from gregas.tasks.engine import catalog
from gregas.tasks.engine.planner import StagePlan
from gregas.tasks.engine.runner import run_stage, run_summaries
from gregas.tasks.engine.staleness import NO_LINKS
from gregas.tasks.errors import GregasError
from gregas.tasks.loading.audit import REMOVAL, Source
from gregas.tasks.loading.loader import store_parsed
from gregas.tasks.loading.storage.book_history import command, named, withdraw_statements
from gregas.tasks.sources.records import CASH, SCHEMAS, Parsed
from gregas.tasks.warehouse.database import Warehouse
from gregas.tasks.warehouse.statements import execute, transaction

_RUN_NEXT = "The next run brings its results up to date."


def remove(warehouse: Warehouse, portfolio: str, date: dt.date | None = None) -> str:
    """Withdraw the holdings of one date, or else all of them with every result."""
    connection = warehouse.connection
    stored = _rows(warehouse, "positions", portfolio)
    gone = _on(stored, date, f"Portfolio {portfolio!r} has no holdings")
    with transaction(connection):
        rows = withdraw_statements(connection, gone, REMOVAL)
    is_whole = rows == stored.height
    if is_whole:
        _clear_results(warehouse, portfolio)
    return (
        f"Withdrew {rows:,} row(s) of {named(gone)[0]}"
        f"{', and its results.' if is_whole else '. ' + _RUN_NEXT}\n"
        f"{command('restore', portfolio)} brings them back."
    )


def close(warehouse: Warehouse, portfolio: str, date: dt.date) -> str:
    """Hold nothing from `date` on, and keep the earlier holdings and results."""
    stored = _rows(warehouse, "positions", portfolio)
    if (later := stored.filter(pl.col("date") > date)).height:
        raise GregasError(
            f"There are later holdings: {named(later)[0]}. Close it after those, or first "
            "withdraw them with --date."
        )
    # An undated row may end only with a row of its own ticker.
    tickers = stored.filter(pl.col("date").is_null())["ticker"].unique().sort().to_list() or [CASH]
    rows = pl.DataFrame({"portfolio": portfolio, "ticker": tickers, "quantity": 0.0, "date": date})
    _store(warehouse, rows, "closing", f"gregas remove --close {date}: {portfolio}")
    told = f"Portfolio {portfolio} holds nothing from {date} on. {_RUN_NEXT}"
    if count := stored.filter(pl.col("quantity") != 0, date=date).height:
        undo = command("restore", portfolio, f"--date {date}")
        told += f"\nIts {count:,} row(s) of that very date were withdrawn: {undo} brings them back."
    return told


def restore(
    warehouse: Warehouse, portfolio: str, date: dt.date | None = None, withdrawal: int | None = None
) -> str:
    """Bring back the latest withdrawal, or the numbered one. What it replaces is kept in turn."""
    rows = _rows(warehouse, "withdrawn_positions", portfolio)
    if withdrawal is not None:
        numbers = ", ".join(map(str, rows["withdrawal"].unique().sort()))
        rows = rows.filter(pl.col("withdrawal").cast(pl.String) == str(withdrawal))
        if rows.is_empty():
            raise GregasError(f"Portfolio {portfolio!r} has these withdrawals only: {numbers}.")
    rows = _on(rows, date, f"Nothing of portfolio {portfolio!r} was withdrawn")
    rows = rows.filter(pl.col("withdrawal") == pl.col("withdrawal").max())
    source = f"gregas restore of withdrawal {rows['withdrawal'][0]}: {portfolio}"
    warnings = _store(warehouse, rows.select(SCHEMAS["positions"].names()), "restoration", source)
    told = f"Restored {rows.height:,} row(s) of {named(rows)[0]}. {_RUN_NEXT}"
    return "\n".join([told, *(f"warning: {each}" for each in warnings)])


def _rows(warehouse: Warehouse, table: str, portfolio: str) -> pl.DataFrame:
    rows = execute(warehouse.connection, f"FROM {table} WHERE portfolio = ?", [portfolio])
    if rows.is_empty():
        known = execute(warehouse.connection, f"SELECT DISTINCT portfolio FROM {table}").to_series()
        near = difflib.get_close_matches(portfolio, known.sort().to_list(), n=10, cutoff=0)
        hint = f" Nearest: {', '.join(near)}." if near else ""
        raise GregasError(f"No portfolio in {table} is named {portfolio!r}.{hint}")
    return rows


def _on(rows: pl.DataFrame, date: dt.date | None, lack: str) -> pl.DataFrame:
    found = rows if date is None else rows.filter(date=date)
    if found.is_empty():
        raise GregasError(f"{lack} on {date}. There is only {named(rows)[0]}.")
    return found


def _store(warehouse: Warehouse, rows: pl.DataFrame, kind: str, source: str) -> tuple[str, ...]:
    parsed = Parsed(kind, {"positions": rows.with_row_index("line", 1)}, rows.height)
    outcome = store_parsed(warehouse, parsed, Source(source))
    if outcome.outcome == "refused":
        raise GregasError(f"Nothing was changed: {outcome.message}")
    return outcome.warnings


def _clear_results(warehouse: Warehouse, portfolio: str) -> None:
    for stage in catalog.stages(warehouse.settings).values():
        if stage.key_column == "portfolio":
            cells = execute(
                warehouse.connection,
                "SELECT key, market, date, 1 AS weight FROM internal.cells "
                "WHERE stage = ? AND key = ?",
                [stage.name, portfolio],
            )
            orphans = cells.select("key", "date")
            run_stage(warehouse, StagePlan(stage, cells.clear(), orphans, NO_LINKS))
    run_summaries(warehouse)
