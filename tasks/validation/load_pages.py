"""What the warehouse's own audit adds to the Data Docs: refusals, quarantine and later checks."""

import json
from dataclasses import dataclass, field
from typing import Any

from duckdb import DuckDBPyConnection

from gregas.tasks.warehouse.statements import execute

Row = dict[str, Any]

_TROUBLED = """
SELECT load_id, loaded_at, file, parse_filename(file) AS name, outcome, message, rows_read,
    rows_stored, rows_quarantined, coalesce(checks, []) AS checks
FROM loads LEFT JOIN (
    SELECT load_id, list({table_name: table_name, check_name: check_name, severity: severity,
        rows_failed: rows_failed, detail: detail} ORDER BY table_name, check_name) AS checks
    FROM validations WHERE NOT success GROUP BY load_id
) USING (load_id)
WHERE outcome = 'refused' OR rows_quarantined > 0 OR checks IS NOT NULL
ORDER BY load_id DESC
"""
_AGAINST_HISTORY = """
SELECT load_id, table_name, check_name, success, detail FROM validations
WHERE load_id IS NOT NULL AND expectation IS NULL AND list_contains(?::INTEGER[], load_id)
"""
_FAILING_RESULTS = """
SELECT table_name, check_name, sum(rows_failed)::BIGINT AS rows_failed, min(date) AS first,
    max(date) AS last, arg_max(concat_ws(': ', series, detail), (date, series)) AS latest
FROM validations WHERE load_id IS NULL AND NOT success GROUP BY ALL ORDER BY ALL
"""


@dataclass(frozen=True)
class Audit:
    """Plain values, since another process may draw the pages."""

    loads: list[Row] = field(default_factory=list)  # refused, or with a failed check; newest first
    history_checks: list[Row] = field(default_factory=list)  # They run outside the library.
    failing_results: list[Row] = field(default_factory=list)


def read_audit(connection: DuckDBPyConnection, shown_loads: list[int]) -> Audit:
    """`shown_loads` are those that have a page of the library's."""
    return Audit(
        execute(connection, _TROUBLED).to_dicts(),
        execute(connection, _AGAINST_HISTORY, [shown_loads]).to_dicts(),
        execute(connection, _FAILING_RESULTS).to_dicts(),
    )


def quarantined_rows(connection: DuckDBPyConnection, load_id: int) -> list[Row]:
    sql = "SELECT line, date, ticker, reason, record FROM quarantine WHERE load_id = ? ORDER BY ALL"
    rows = execute(connection, sql, [load_id]).to_dicts()
    return [row | {"record": _values(row["record"])} for row in rows]


def _values(record: str) -> str:
    values = json.loads(record)
    shown = (name for name in values if values[name] is not None and name not in ("date", "ticker"))
    return ", ".join(f"{name} {values[name]}" for name in shown)
