"""What a run leaves in Prefect: its loads and checks, VaR, breaches, and where its files are."""

import datetime as dt
import json

import polars as pl

from gregas import sql
from gregas.quant.var.methods import RECOMMENDED
from gregas.tasks.home import Home
from gregas.tasks.orchestration.findings import Findings
from gregas.tasks.orchestration.graph import task
from gregas.tasks.runtime.progress import counted
from gregas.tasks.session import open_warehouse
from gregas.tasks.warehouse.published import latest
from gregas.tasks.warehouse.statements import execute

RECENT_SESSIONS = 5
_MOST_ROWS = 200


@task("record loads and checks")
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


@task("record VaR breaches")
def record_breaches(home: Home, first: dt.date | None, last: dt.date | None) -> None:
    """Of the forecasts from `first` to `last`; with no `first`, of the last few sessions'.

    Prefect shows the newest artifact of each key, so a span of the past has a key of its own.
    """
    with open_warehouse(home) as warehouse:
        confidence = max(warehouse.settings.var.confidences)
        days = execute(
            warehouse.connection,
            "SELECT DISTINCT date FROM internal.cells WHERE date BETWEEN ? AND ? "
            "AND stage = 'var_sample' ORDER BY date",
            [first or dt.date.min, last or dt.date.max],
        )["date"]
        newest = execute(
            warehouse.connection, "SELECT max(date) FROM internal.cells WHERE stage = 'var_sample'"
        ).item()
        is_past = first or (last and newest and last < newest)
        name = "var-breaches-backfill" if is_past else "var-breaches"
        if days.is_empty():
            if not newest:
                _create_table_artifact(name, pl.DataFrame(), "There is no VaR for these dates.")
            return
        # The last day's forecasts have no outcome yet.
        span = (days if first else days.tail(RECENT_SESSIONS + 1)).gather([0, -1]).to_list()
        exceptions = execute(warehouse.connection, sql.query("run_breaches"), [*span, confidence])
    title = f"Breaches of the {100 * confidence:g}% VaR forecast from {span[0]} to {span[1]}."
    _create_table_artifact(name, exceptions, title)


@task("record portfolio VaR")
def record_portfolios(home: Home, last: dt.date | None) -> None:
    """Each portfolio on its last date up to `last`, or on its last of all."""
    with open_warehouse(home) as warehouse:
        confidence = max(warehouse.settings.var.confidences)
        parameters = [last or dt.date.max, RECOMMENDED.name, confidence]
        figures = execute(warehouse.connection, sql.query("run_portfolios"), parameters)
    title = f"Each portfolio's latest {100 * confidence:g}% VaR, by the {RECOMMENDED.name} method."
    _create_table_artifact(
        "portfolio-var", figures, title if figures.height else "No portfolio has a VaR."
    )


@task("record where the files are")
def record_files(home: Home, has_new_report: bool) -> None:
    """As text: a browser will not follow a link from the UI to a local file."""
    from prefect.artifacts import create_markdown_artifact

    report = "Report" if has_new_report else "Report (of an earlier run)"
    files = {
        report: home.report,
        "Database": latest(home),
        "Data Docs": home.data_docs / "index.html",
    }
    lines = [f"- {name}: `{path}`" for name, path in files.items() if path.exists()]
    if not home.report.exists():
        lines.append("- There is no report yet: `gregas report` writes one.")
    create_markdown_artifact("\n".join(lines), "gregas-files", "Where the report and results are.")


def record_result_checks(checks: pl.DataFrame) -> None:
    """`checks` are the rows that the run added to `validations`."""
    totals = (
        checks.group_by("table_name", "check_name")
        .agg(pl.col("rows_checked", "rows_failed").sum(), pl.col("detail").drop_nulls().first())
        .sort(pl.col("detail").is_null(), "table_name", "check_name")
    )
    title = f"{totals['detail'].count()} of {counted(totals.height, 'check')} of results failed."
    _create_table_artifact("result-checks", totals, title)


def _create_table_artifact(name: str, table: pl.DataFrame, description: str) -> None:
    from prefect.artifacts import create_markdown_artifact, create_table_artifact

    key = f"gregas-{name}"
    if table.is_empty():
        create_markdown_artifact(description, key, description)
        return
    if table.height > _MOST_ROWS:
        description += f" The first {_MOST_ROWS} rows of {table.height:,} are shown."
    create_table_artifact(json.loads(table.head(_MOST_ROWS).write_json()), key, description)
