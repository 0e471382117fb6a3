"""Checks the results that changed, and keeps `validations` true to the rows now stored.

A failure is a row for its series and date, which stays until that cell is computed again. What
passed is one row for each check, from the last time that its table changed.
"""

import dataclasses
from collections.abc import Sequence

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.expectations.checks import Check
from gregas.expectations.runner import CheckResult, run_suite
from gregas.tasks.engine import catalog
from gregas.tasks.validation import data_docs, subjects
from gregas.tasks.validation.own_checks import read_entries, result_tables
from gregas.tasks.validation.subjects import Subject
from gregas.tasks.warehouse.database import Warehouse
from gregas.tasks.warehouse.statements import execute, fingerprint_changed, insert, transaction

_QUOTES_PER_PIECE = 500_000
_LABELS_NAMED = 3
_OF_CHECKS = "load_id IS NULL AND table_name = $table AND list_contains($checks, check_name)"


def are_due(warehouse: Warehouse) -> bool:
    """Whether any results wait to be checked. Editing a table's expectations makes it all wait."""
    connection, entries = warehouse.connection, read_entries(warehouse.home)
    stored = execute(connection, "SELECT name FROM internal.fingerprints")["name"]
    for table in result_tables():
        name = f"expectations:{table}"
        if table in entries or name in stored:
            with transaction(connection):
                if fingerprint_changed(connection, name, repr(entries.get(table))):
                    _make_all_due(connection, table)
    return bool(connection.sql("FROM internal.checks_due LIMIT 1").fetchall())


def check_results(warehouse: Warehouse) -> pl.DataFrame:
    """Run the suites on what is due. Gives the rows added to `validations`."""
    connection, added = warehouse.connection, []
    chosen = [*subjects.built_in(warehouse.settings), *subjects.own(warehouse)]
    with transaction(connection):
        due = execute(connection, "SELECT DISTINCT table_name FROM internal.checks_due")
        for subject in chosen:
            if subject.stored in due["table_name"]:
                added += _check(warehouse, subject)
        connection.execute("DELETE FROM internal.checks_due")
    return pl.concat(added, how="diagonal_relaxed") if added else pl.DataFrame()


def _make_all_due(connection: DuckDBPyConnection, table: str) -> None:
    stage = catalog.writer_of(table)
    assert stage is not None
    connection.execute(
        "DELETE FROM validations WHERE load_id IS NULL AND table_name = ?", [table]
    ).execute(
        "INSERT INTO internal.checks_due SELECT ?, key, min(date), max(date) FROM internal.cells "
        "WHERE stage = ? GROUP BY key",
        [table, stage.name],
    )


def _check(warehouse: Warehouse, subject: Subject) -> list[pl.DataFrame]:
    connection = warehouse.connection
    cells = _due_cells(connection, subject)
    _forget(connection, subject, cells)
    failures, totals = [], None
    for piece in cells.partition_by("piece"):
        rows = _rows(connection, subject, piece)
        if rows.height:
            results = run_suite(subject.suite, subject.checks, rows)
            failures += [
                _failures(result, check, rows)
                for result, check in zip(results, subject.checks, strict=True)
                if result.failed_rows
            ]
            totals = list(map(_joined, totals, results)) if totals else results
    if totals is None:
        return []
    span = f"results from {cells['date'].min()!s} to {cells['date'].max()!s}"
    data_docs.keep(warehouse.home, span, totals)
    added = [
        each.with_columns(table_name=pl.lit(subject.table), severity=pl.lit("warning"))
        for each in (*failures, _passes(totals, failures))
    ]
    for each in added:
        insert(connection, "validations", each)
    return added


def _due_cells(connection: DuckDBPyConnection, subject: Subject) -> pl.DataFrame:
    """In pieces of bounded size: of whole days, or else cut as a backfill stores them."""
    order = "year(cells.date), cells.key, cells.date" if subject.is_of_cells else "cells.date"
    stage = catalog.writer_of(subject.stored)
    assert stage is not None
    return execute(
        connection,
        f"""
        WITH due AS (FROM internal.checks_due WHERE table_name = $stored)
        SELECT cells.key, cells.market, cells.date,
            sum(coalesce(row_count, 1)) OVER (ORDER BY {order})::BIGINT // $size AS piece
        FROM internal.cells
        SEMI JOIN due ON due.key = cells.key AND cells.date BETWEEN first AND last
        LEFT JOIN internal.input_days AS days
            ON table_name = 'option_quotes' AND days.key = cells.key AND days.date = cells.date
        WHERE stage = $stage AND state <> 'failed' AND cells.date >= (SELECT min(first) FROM due)
        """,
        {"stored": subject.stored, "stage": stage.name, "size": _QUOTES_PER_PIECE},
    )


def _rows(connection: DuckDBPyConnection, subject: Subject, piece: pl.DataFrame) -> pl.DataFrame:
    stage = catalog.writer_of(subject.stored)
    assert stage is not None
    key, date = f"stored.{stage.key_column}", f"stored.{stage.date_column}"
    changed = (
        f"SELECT stored.* FROM {subject.stored} AS stored "
        f"SEMI JOIN piece ON {key} = piece.key AND {date} = piece.date "
        f"WHERE {date} BETWEEN '{piece['date'].min()!s}' AND '{piece['date'].max()!s}' "
        f"AND {key} BETWEEN $first_key AND $last_key"
    )
    query = f"WITH changed AS ({changed}) FROM (\n{subject.query}\n)"
    keys = {"first_key": piece["key"].min(), "last_key": piece["key"].max()}
    return execute(connection, query, subject.parameters | keys, piece=piece)


def _forget(connection: DuckDBPyConnection, subject: Subject, cells: pl.DataFrame) -> None:
    """Drop the verdicts on rows that have been replaced or withdrawn."""
    checks = {"table": subject.table, "checks": [check.name for check in subject.checks]}
    if subject.series == "key":
        is_replaced = (
            "EXISTS (FROM internal.checks_due AS due WHERE due.table_name = $stored "
            "AND key = series AND validations.date BETWEEN first AND last)"
        )
        checks["stored"] = subject.stored
    else:
        is_replaced = (
            "EXISTS (FROM cells WHERE market = series AND cells.date = validations.date) "
            "OR NOT EXISTS (FROM internal.input_days AS days WHERE days.table_name = "
            "'option_quotes' AND market = series AND days.date = validations.date)"
        )
    statement = f"DELETE FROM validations WHERE {_OF_CHECKS} AND (series IS NULL OR {is_replaced})"
    execute(connection, statement, checks, cells=cells)


def _failures(result: CheckResult, check: Check, rows: pl.DataFrame) -> pl.DataFrame:
    cell = ["series", "date"]
    checked = rows if check.where is None else rows.filter(check.where)
    name = pl.coalesce("label", "ticker") if "ticker" in rows else pl.col("label")
    named = name.drop_nulls().unique().sort().head(_LABELS_NAMED).str.join(", ")
    examples = pl.when(pl.col("named") != "").then(pl.format(": {}", "named")).otherwise(pl.lit(""))
    return (
        rows[result.failed_rows]
        .group_by(cell)
        .agg(rows_failed=pl.len(), named=named)
        .join(checked.group_by(cell).len("rows_checked"), on=cell)
        .sort("date", "series")
        .with_columns(
            check_name=pl.lit(result.name),
            expectation=pl.lit(result.expectation),
            success=False,
            detail=pl.lit(result.reason) + examples,
        )
        .drop("named")
    )


def _joined(earlier: CheckResult, later: CheckResult) -> CheckResult:
    """One check's results on two pieces, with the examples of the first that failed.

    Only the number of `failed_rows` is of use afterwards.
    """
    return dataclasses.replace(
        later if earlier.success else earlier,
        rows_checked=earlier.rows_checked + later.rows_checked,
        failed_rows=earlier.failed_rows + later.failed_rows,
    )


def _passes(totals: Sequence[CheckResult], failures: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """A row for each check, over the cells that it does not fail. One that crashed is told here."""
    rows = []
    for each in totals:
        counts = (
            own["rows_checked"].sum() for own in failures if own["check_name"][0] == each.name
        )
        rows.append(
            {
                "check_name": each.name,
                "expectation": each.expectation,
                "success": not each.crash,
                "rows_checked": each.rows_checked - sum(counts),
                "rows_failed": 0,
                "detail": each.detail if each.crash else None,
            }
        )
    return pl.DataFrame(rows, schema_overrides={"detail": pl.String}).filter(
        pl.col("rows_checked") > 0
    )
