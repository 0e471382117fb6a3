"""The audit trail of loads: the `loads`, `validations` and `quarantine` tables."""

import dataclasses
import datetime as dt
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.tasks.warehouse.inputs import INPUTS
from gregas.tasks.warehouse.screening import Screened
from gregas.tasks.warehouse.statements import execute, insert

_JUMPS_NAMED = 5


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
    message: str | None = None  # why it was refused
    rows_read: int = 0
    rows_stored: int = 0
    rows_quarantined: int = 0
    rows_skipped: int = 0
    rows_removed: int = 0  # stored by an earlier version of the file, and absent from this one
    warnings: tuple[str, ...] = ()
    load_id: int = 0


def already_loaded(connection: DuckDBPyConnection, source: Source) -> LoadOutcome | None:
    """The outcome `unchanged` if these bytes are what this file last loaded."""
    latest = connection.execute(
        "SELECT sha256, options, kind, load_id FROM loads WHERE file = ? AND outcome = 'loaded' "
        "ORDER BY load_id DESC LIMIT 1",
        [source.file],
    ).fetchall()
    for sha256, options, kind, load_id in latest:
        if (sha256, options) == (source.sha256, source.options):
            return LoadOutcome(source.file, "unchanged", kind=kind, load_id=load_id)
    return None


def versions_of(connection: DuckDBPyConnection, source: Source) -> list[int]:
    found = execute(connection, "SELECT load_id FROM loads WHERE file = ?", [source.file])
    return found["load_id"].to_list()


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
        "message": outcome.message or "; ".join(row.pop("warnings")) or None,
        "loaded_at": dt.datetime.now(dt.UTC).replace(tzinfo=None, microsecond=0),
        "skip_reasons": json.dumps(skipped, ensure_ascii=False) if skipped else None,
        "first_date": dates.min(),
        "last_date": dates.max(),
    }
    row.pop("warnings", None)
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
            "severity": "quarantine",
            "success": not check.failed_rows,
            "rows_checked": check.rows_checked,
            "rows_failed": len(check.failed_rows),
            "detail": check.reason if check.failed_rows else None,
        }
        for check in screened.checks
    )


def record_removed(connection: DuckDBPyConnection, outcome: LoadOutcome, count: int) -> LoadOutcome:
    if count:
        sql = "UPDATE loads SET rows_removed = ? WHERE load_id = ?"
        connection.execute(sql, [count, outcome.load_id])
    return dataclasses.replace(outcome, rows_removed=count)


def warn_of_jumps(connection: DuckDBPyConnection, outcomes: Iterable[LoadOutcome]) -> list[str]:
    """Record and return a warning for each new file with prices that look like a split.

    Call it after a command's last file, since that one may be the file with the split.
    """
    loaded = [each.load_id for each in outcomes if each.outcome == "loaded"]
    results = execute(
        connection,
        "SELECT load_id, count(*) AS rows_checked, "
        "list(format('{} on {} ({:+.0f}%)', ticker, date, 100 * (exp(log_return) - 1)) "
        "ORDER BY date, ticker) FILTER (return_status = 'possible_split') AS jumps "
        "FROM prices WHERE load_id IN (FROM loaded) GROUP BY load_id ORDER BY load_id",
        loaded=pl.DataFrame({"load_id": loaded}, schema={"load_id": pl.Int32}),
    )
    count = pl.col("jumps").list.len().fill_null(0)
    rows = results.select(
        "load_id",
        "rows_checked",
        table_name=pl.lit("prices"),
        check_name=pl.lit("unrecorded_split"),
        severity=pl.lit("warning"),
        success=count == 0,
        rows_failed=count,
        detail=pl.format(
            "{} price jump(s) look like an unrecorded split: {}. See the price_jumps view.",
            count,
            pl.col("jumps").list.head(_JUMPS_NAMED).list.join(", "),
        ),
    )
    insert(connection, "validations", rows)
    return rows.filter(~pl.col("success"))["detail"].to_list()
