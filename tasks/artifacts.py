"""The tables that every run leaves in Prefect: rows loaded, validation results, VaR breaches."""

import datetime as dt
import json

import polars as pl
from prefect.artifacts import create_markdown_artifact, create_table_artifact

from gregas import sql
from gregas.tasks.home import Home
from gregas.tasks.runtime.findings import Findings
from gregas.tasks.runtime.prefect_task import uncached_task
from gregas.tasks.runtime.progress import counted
from gregas.tasks.warehouse.statements import execute
from gregas.tasks.warehouse.writer import open_warehouse

RECENT_SESSIONS = 5
_MOST_ROWS = 200


@uncached_task(task_run_name="record loads and checks")
def record_inputs(home: Home, findings: Findings) -> None:
    ids = [each.load_id for each in findings.loads if each.outcome != "unchanged"]
    new = pl.DataFrame({"load_id": ids}, schema={"load_id": pl.Int32})
    with open_warehouse(home) as warehouse:
        loads = execute(warehouse.connection, sql.query("run_loads"), new_loads=new)
        checks = execute(warehouse.connection, sql.query("run_validations"), new_loads=new)
    stored = counted(int(loads["stored"].sum()), "row")
    _create_table_artifact(
        "rows-loaded", loads, f"{stored} stored from {counted(loads.height, 'new file')}."
    )
    failed = checks.filter(pl.col("rows_failed") > 0).height
    _create_table_artifact(
        "validations", checks, f"{failed} of {counted(checks.height, 'check')} failed."
    )


@uncached_task(task_run_name="record VaR breaches")
def record_breaches(home: Home, first: dt.date | None, last: dt.date | None) -> None:
    """Of the forecasts from `first` to `last`; with no `first`, of the last few sessions'."""
    with open_warehouse(home) as warehouse:
        confidence = max(warehouse.settings.var.confidences)
        days = execute(
            warehouse.connection,
            "SELECT DISTINCT date FROM internal.cells WHERE date BETWEEN ? AND ? "
            "AND stage = 'var_sample' ORDER BY date",
            [first or dt.date.min, last or dt.date.max],
        )["date"]
        if days.is_empty():
            _create_table_artifact(
                "var-breaches", pl.DataFrame(), "There is no VaR for these dates."
            )
            return
        # The last day's forecasts have no outcome yet.
        span = (days if first else days.tail(RECENT_SESSIONS + 1)).gather([0, -1]).to_list()
        exceptions = execute(warehouse.connection, sql.query("run_breaches"), [*span, confidence])
    title = f"Breaches of the {100 * confidence:g}% VaR forecast from {span[0]} to {span[1]}."
    _create_table_artifact("var-breaches", exceptions, title)


def _create_table_artifact(name: str, table: pl.DataFrame, description: str) -> None:
    key = f"gregas-{name}"
    if table.is_empty():
        create_markdown_artifact(description, key, description)
        return
    if table.height > _MOST_ROWS:
        description += f" The first {_MOST_ROWS} rows of {table.height:,} are shown."
    create_table_artifact(json.loads(table.head(_MOST_ROWS).write_json()), key, description)
