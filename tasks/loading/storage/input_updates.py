"""Applies a validated file to the input tables, and to what is derived from them."""

import dataclasses
from collections.abc import Sequence
from pathlib import PurePath

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.tasks.engine.renames import lineage
from gregas.tasks.loading import audit
from gregas.tasks.loading.audit import LoadOutcome
from gregas.tasks.loading.events import baskets, event_signs, precedence, renames
from gregas.tasks.loading.screening.instruments import register
from gregas.tasks.loading.screening.row_triage import Screened
from gregas.tasks.loading.screening.traded_closes import claim_closes
from gregas.tasks.loading.storage import derived, earlier_books, undated_positions
from gregas.tasks.loading.storage.book_history import store_statements
from gregas.tasks.loading.storage.storing import merge_rows, withdraw_rows
from gregas.tasks.loading.storage.withdrawn_rows import leftovers
from gregas.tasks.sources.records import Parsed
from gregas.tasks.warehouse.database import Warehouse
from gregas.tasks.warehouse.inputs import INPUTS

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
    names, file = lineage(connection), PurePath(outcome.file).name
    for name, each in given.items():
        warnings += register(warehouse, name, each.good, parsed.market)
        rows = each.good.with_columns(load_id=pl.lit(load_id, pl.Int32))
        table, is_reply = INPUTS[name], parsed.kind in precedence.COMPANY_KINDS
        if table.event_value:
            precedence.make_way(connection, each)
        if is_reply:  # old events drop out of B3's lists, and the same bonus may come again
            table = dataclasses.replace(table, moves_days=INPUTS["dividends"].moves_days)
        if name == "positions":
            merged = store_statements(connection, rows, f"replaced by a load of {file}")
        else:
            merged = merge_rows(
                connection,
                table,
                rows,
                same_file=versions,
                same_days=same_days,
                is_partial=is_reply,
                # The path's other days and portfolios still need the terms of their own options.
                series_column="ticker" if name == "contracts" and "positions" in given else None,
            )
        removed += merged.removed
        replaced.append(merged.replaced)
        changed[name].append(merged.changed)
        if INPUTS[name].event_value:
            precedence.claim(connection, each, parsed.kind, load_id)
        elif name == "prices":
            changed[name].append(claim_closes(connection, each.good, parsed.kind, load_id))
    book = given["positions"].good if "positions" in given else None
    if versions or book is not None:
        withdrawn, doubts = earlier_books.settle(
            connection, parsed, book, file, versions, superseded
        )
        removed += withdrawn
        warnings += doubts
    for name, table in INPUTS.items() if versions else ():
        if name == "positions":
            continue
        kept = given[name].good if name in given else None
        left = leftovers(connection, table, kept, versions)
        gone = left.filter(pl.col("load_id").is_in(superseded))
        if gone.height:
            changed[name].append(withdraw_rows(connection, table, gone))
        removed += gone.height
        if book is None or name != "contracts":  # The book's earlier dates need their terms.
            remaining += left.height - gone.height
    if superseded and "futures" in given:  # a file of rates may have overwritten their curve
        changed["futures"].append(given["futures"].good.select("date", key="underlying"))
    # Every day that the file has is read for events, changed or not, so that loading it again
    # finds those of a warehouse that was filled before they were looked for.
    shown = event_signs.store_states(connection, parsed.share_states, load_id, superseded)
    baskets.store_baskets(connection, parsed.basket_options, load_id, superseded)
    if "option_quotes" in given:
        shown.append(given["option_quotes"].good.select(key="underlying", date="date").unique())
    if changed["renames"]:
        changed["prices"].append(renames.record_lineage(connection, names))
    _derive(connection, changed, shown)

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
            warnings += undated_positions.closed_already(connection, each.good)
        elif INPUTS[name].event_value:
            warnings += precedence.near_duplicates(connection, each)
    return dataclasses.replace(
        outcome, rows_replaced=origins.len(), rows_removed=removed, warnings=tuple(warnings)
    )


def _derive(
    connection: DuckDBPyConnection,
    changed: dict[str, list[pl.DataFrame]],
    shown: list[pl.DataFrame],
) -> None:
    """`shown` are further rows of key and date on which to look for events."""

    def cells(*tables: str) -> list[pl.DataFrame]:
        return [each.select("key", "date") for name in tables for each in changed[name]]

    if futures := cells("futures"):
        derived.update_di1_curve(connection, pl.concat(futures).unique())
    returns, with_events = cells("prices", "dividends", "splits"), cells("dividends", "splits")
    if quoted := cells("option_quotes") + shown:
        signs = event_signs.update_signs(connection, pl.concat(quoted)).rename({"ticker": "key"})
        returns.append(signs.select("key", "date"))
        with_events.append(signs.filter((pl.col("amount") > 0) | (pl.col("factor") != 1)))
    if tickers := [each["key"] for each in with_events if each.height]:
        returns.append(derived.update_inferred(connection, pl.concat(tickers)))
    if any(each.height for each in returns):
        derived.update_returns(connection, pl.concat(returns).unique())


def _of_other_files(connection: DuckDBPyConnection, origins: pl.Series) -> list[str]:
    if origins.is_empty():
        return []
    files = audit.files_of(connection, origins.unique().to_list())
    names = list(dict.fromkeys(PurePath(file).name for file in files))
    shown = ", ".join(names[:_FILES_NAMED]) + (", ..." if len(names) > _FILES_NAMED else "")
    return [f"it changed the values of {origins.len():,} row(s) that came from {shown}"]
