"""The audit trail of loads: the `loads`, `validations` and `quarantine` tables."""

import dataclasses
import datetime as dt
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.tasks.loading.screening.row_triage import Screened
from gregas.tasks.warehouse.inputs import INPUTS
from gregas.tasks.warehouse.statements import execute, insert

REMOVAL = "gregas remove"  # as a cause in withdrawn_positions
_OVERTAKEN = (
    "a later load may have changed its rows; --replace loads it again, and withdraws whatever only "
    "its earlier versions had"
)
# The flags that say which holdings a book is, where the others say how to read it.
_BOOK_FLAGS = ("portfolio", "date", "funds")


@dataclass(frozen=True)
class Source:
    file: str
    sha256: str | None = None
    options: str | None = None  # the flags that it was read with, as JSON


@dataclass(frozen=True)
class LoadOutcome:
    """rows_read = rows_stored + rows_quarantined + rows_skipped."""

    file: str
    outcome: Literal["loaded", "unchanged", "refused"]
    kind: str | None = None
    message: str | None = None  # why it was refused, or a note on an unchanged file
    rows_read: int = 0
    rows_stored: int = 0
    rows_quarantined: int = 0
    rows_skipped: int = 0
    rows_replaced: int = 0  # stored with other values before
    rows_removed: int = 0  # stored by an earlier version of the file, and absent from this one
    warnings: tuple[str, ...] = ()
    load_id: int = 0
    notes: tuple[str, ...] = ()  # of a book: what was understood, and what was left out


def already_loaded(connection: DuckDBPyConnection, source: Source) -> LoadOutcome | None:
    """The outcome `unchanged` if these bytes are what this file last loaded."""
    latest = connection.execute(
        "SELECT sha256, options, kind, load_id FROM loads WHERE file = ? AND outcome = 'loaded' "
        "ORDER BY load_id DESC LIMIT 1",
        [source.file],
    ).fetchall()
    for sha256, options, kind, load_id in latest:
        if (sha256, options) == (source.sha256, source.options):
            if _was_removed(connection, load_id):
                return None
            note = _OVERTAKEN if _is_overtaken(connection, load_id) else None
            return LoadOutcome(source.file, "unchanged", kind, note, load_id=load_id)
    return None


def _was_removed(connection: DuckDBPyConnection, load_id: int) -> bool:
    """Whether holdings that the load gave are gone, and none of that date took their place.

    Rows that it only repeated have the number of an earlier version or copy of its file.
    """
    gone = connection.execute(
        "FROM withdrawn_positions AS old ANTI JOIN positions AS held "
        "ON old.portfolio = held.portfolio AND old.date IS NOT DISTINCT FROM held.date "
        "WHERE old.load_id = $load OR (old.cause = $removal AND EXISTS ("
        "FROM loads AS this, loads AS earlier WHERE this.load_id = $load "
        "AND earlier.load_id = old.load_id AND earlier.load_id < this.load_id "
        "AND (earlier.file = this.file OR earlier.sha256 = this.sha256) "
        "AND earlier.options IS NOT DISTINCT FROM this.options "
        "AND old.withdrawn_at >= this.loaded_at)) LIMIT 1",
        {"load": load_id, "removal": REMOVAL},
    )
    return bool(gone.fetchall())


def _is_overtaken(connection: DuckDBPyConnection, load_id: int) -> bool:
    later = connection.execute(
        "SELECT 1 FROM loads JOIN validations USING (load_id) "
        "WHERE load_id > ? AND rows_replaced + rows_removed > 0 "
        "AND table_name IN (SELECT table_name FROM validations WHERE load_id = ?) LIMIT 1",
        [load_id, load_id],
    )
    return bool(later.fetchall())


def versions_of(connection: DuckDBPyConnection, source: Source) -> list[int]:
    sql = "SELECT load_id FROM loads WHERE file = ? AND outcome = 'loaded' ORDER BY load_id"
    return execute(connection, sql, [source.file])["load_id"].to_list()


def other_readings(connection: DuckDBPyConnection, source: Source) -> list[int]:
    """The loads of these very bytes from this path with other flags."""
    found = execute(
        connection,
        "SELECT load_id FROM loads WHERE file = ? AND sha256 = ? AND options IS DISTINCT FROM ?",
        [source.file, source.sha256, source.options],
    )
    return found["load_id"].to_list()


def of_same_book(connection: DuckDBPyConnection, loads: Sequence[int], source: Source) -> list[int]:
    """Those of `loads` that were told the same portfolio, date and funds as `source`."""
    told = _book_flags(source.options)
    return [load for load, flags in _flags_of(connection, loads).items() if flags == told]


def without_chosen_portfolio(connection: DuckDBPyConnection, loads: Sequence[int]) -> list[int]:
    """Those of `loads` whose portfolios were the file's own, not named or picked by a flag."""
    return [
        load for load, flags in _flags_of(connection, loads).items() if flags.keys() <= {"date"}
    ]


def _flags_of(connection: DuckDBPyConnection, loads: Sequence[int]) -> dict[int, dict[str, object]]:
    sql = "SELECT load_id, options FROM loads WHERE list_contains(?::INTEGER[], load_id)"
    found = connection.execute(sql, [list(loads)]).fetchall()
    return {load: _book_flags(options) for load, options in found}


def _book_flags(options: str | None) -> dict[str, object]:
    flags = json.loads(options or "{}")
    return {name: flags[name] for name in _BOOK_FLAGS if name in flags}


def loads_like(connection: DuckDBPyConnection, kind: str) -> list[int]:
    """With those of a workbook that has `kind` among its sheets."""
    found = execute(connection, "SELECT load_id FROM loads WHERE contains(kind, ?)", [kind])
    return found["load_id"].to_list()


def files_of(connection: DuckDBPyConnection, loads: Sequence[int]) -> list[str]:
    sql = "SELECT DISTINCT file FROM loads WHERE list_contains(?, load_id) ORDER BY file"
    return execute(connection, sql, [list(loads)])["file"].to_list()


def loads_of_kind(connection: DuckDBPyConnection, kind: str) -> list[int]:
    found = execute(connection, "SELECT load_id FROM loads WHERE kind = ?", [kind])
    return found["load_id"].to_list()


def record_load(
    connection: DuckDBPyConnection,
    source: Source,
    outcome: LoadOutcome,
    skipped: Mapping[str, int],
    tables: Sequence[Screened],
) -> LoadOutcome:
    """Write the load with its checks and refused rows, and return the outcome with its id."""
    latest = connection.execute(
        "SELECT load_id, sha256, outcome, message FROM loads WHERE file = ? "
        "ORDER BY load_id DESC LIMIT 1",
        [source.file],
    ).fetchall()
    if latest and latest[0][1:] == (source.sha256, "refused", outcome.message):
        return dataclasses.replace(outcome, load_id=latest[0][0])  # refused again, for one cause
    load_id = execute(connection, "SELECT coalesce(max(load_id), 0) + 1 FROM loads").item()
    outcome = dataclasses.replace(outcome, load_id=load_id)
    dates = pl.concat(
        [pl.Series(dtype=pl.Date), *(each.good[INPUTS[each.table].date_column] for each in tables)]
    )
    row = dataclasses.asdict(outcome) | dataclasses.asdict(source)
    row |= {
        "loaded_at": dt.datetime.now(dt.UTC).replace(tzinfo=None, microsecond=0),
        "skip_reasons": json.dumps(skipped, ensure_ascii=False) if skipped else None,
        "first_date": dates.min(),
        "last_date": dates.max(),
    }
    del row["warnings"], row["notes"]
    insert(connection, "loads", pl.DataFrame([row]))
    for each in tables:
        origin = {"load_id": pl.lit(load_id), "table_name": pl.lit(each.table)}
        insert(
            connection, "quarantine", each.bad.with_columns(**origin, source=pl.lit(source.file))
        )
        insert(connection, "validations", _validation_rows(each).with_columns(**origin))
    return outcome


def _validation_rows(screened: Screened) -> pl.DataFrame:
    return pl.DataFrame(
        {
            "check_name": check.name,
            "expectation": check.expectation,
            "severity": check.severity,
            "success": check.success,
            "rows_checked": check.rows_checked,
            "rows_failed": len(check.failed_rows),
            "detail": check.detail,
        }
        for check in screened.checks
    )


def record_effects(connection: DuckDBPyConnection, outcome: LoadOutcome) -> None:
    """Add what is known only once the rows are stored."""
    connection.execute(
        "UPDATE loads SET rows_replaced = ?, rows_removed = ?, message = ? WHERE load_id = ?",
        [
            outcome.rows_replaced,
            outcome.rows_removed,
            "; ".join(outcome.warnings) or None,
            outcome.load_id,
        ],
    )
