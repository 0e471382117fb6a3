"""Applies a validated file to the input tables, and to what is derived from them."""

import dataclasses
from collections.abc import Sequence
from pathlib import PurePath

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.tasks.sources.records import Parsed
from gregas.tasks.warehouse import audit, derived, events, undated_positions
from gregas.tasks.warehouse.audit import LoadOutcome
from gregas.tasks.warehouse.inputs import INPUTS
from gregas.tasks.warehouse.instruments import register
from gregas.tasks.warehouse.row_triage import Screened
from gregas.tasks.warehouse.storing import merge_rows, withdraw_rows
from gregas.tasks.warehouse.withdrawn_rows import leftovers, lost_its_dates
from gregas.tasks.warehouse.writer import Warehouse

_FILES_NAMED = 3


def apply(
    warehouse: Warehouse,
    parsed: Parsed,
    tables: Sequence[Screened],
    outcome: LoadOutcome,
    versions: Sequence[int],
    superseded: Sequence[int],
) -> LoadOutcome:
    """Store `tables`, and return `outcome` with what that did to the stored rows.

    `versions` are the earlier loads of the file's path. Those `superseded` lose every row that the
    file lacks.
    """
    connection, load_id = warehouse.connection, outcome.load_id
    same_days = audit.loads_of_kind(connection, parsed.kind) if parsed.is_complete else []
    given = {each.table: each for each in tables if each.good.height}
    warnings, removed, remaining = list(outcome.warnings), 0, 0
    replaced = [pl.Series(dtype=pl.Int32)]
    changed: dict[str, list[pl.DataFrame]] = {name: [] for name in INPUTS}
    for name, each in given.items():
        warnings += register(warehouse, name, each.good, parsed.market)
        rows = each.good.with_columns(load_id=pl.lit(load_id, pl.Int32))
        merged = merge_rows(connection, INPUTS[name], rows, same_file=versions, same_days=same_days)
        removed += merged.removed
        replaced.append(merged.replaced)
        changed[name].append(merged.changed)
        if INPUTS[name].event_value:
            events.claim(connection, each, parsed.kind, load_id)
    for name, table in INPUTS.items() if versions else ():
        kept = given[name].good if name in given else None
        left = leftovers(connection, table, kept, versions)
        is_gone = pl.col("load_id").is_in(superseded)
        if name == "positions" and kept is not None:
            is_gone |= lost_its_dates(kept)
        gone = left.filter(is_gone)
        if gone.height:
            changed[name].append(withdraw_rows(connection, table, gone))
        removed += gone.height
        remaining += left.height - gone.height
    if superseded and "futures" in given:  # a file of rates may have overwritten their curve
        changed["futures"].append(given["futures"].good.select("date", key="underlying"))
    _derive(connection, changed)

    origins = pl.concat(replaced)
    warnings += _of_other_files(connection, origins.filter(~origins.is_in(versions)))
    if remaining:
        warnings.append(
            f"{remaining:,} row(s) that only an earlier version of this file had are still stored: "
            "--replace withdraws them"
        )
    for name, each in given.items():
        if name == "positions":
            warnings += undated_positions.held_twice(connection, each.good)
        elif INPUTS[name].event_value:
            warnings += events.near_duplicates(connection, each)
    return dataclasses.replace(
        outcome, rows_replaced=origins.len(), rows_removed=removed, warnings=tuple(warnings)
    )


def _derive(connection: DuckDBPyConnection, changed: dict[str, list[pl.DataFrame]]) -> None:
    for tables, update in (
        (("futures",), derived.update_di1_curve),
        (("prices", "dividends", "splits"), derived.update_returns),
    ):
        if cells := [each.select("key", "date") for name in tables for each in changed[name]]:
            update(connection, pl.concat(cells).unique())


def _of_other_files(connection: DuckDBPyConnection, origins: pl.Series) -> list[str]:
    if origins.is_empty():
        return []
    files = audit.files_of(connection, origins.unique().to_list())
    names = list(dict.fromkeys(PurePath(file).name for file in files))
    shown = ", ".join(names[:_FILES_NAMED]) + (", ..." if len(names) > _FILES_NAMED else "")
    return [f"it changed the values of {origins.len():,} row(s) that came from {shown}"]
