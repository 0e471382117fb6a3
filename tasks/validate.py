"""Prefect tasks that check results, tell of users' own expectations, and write the Data Docs."""

from logging import WARNING

import polars as pl

from gregas.expectations.library import context
from gregas.tasks import artifacts
from gregas.tasks.home import Home
from gregas.tasks.orchestration.findings import Findings
from gregas.tasks.orchestration.graph import task
from gregas.tasks.runtime.progress import counted, in_flow_run, say, working
from gregas.tasks.session import open_warehouse
from gregas.tasks.validation import data_docs, results
from gregas.tasks.warehouse.statements import execute


def warm_up() -> None:
    """Import Great Expectations now, while there is something else to wait for."""
    context()


@task("check the results")
def check_results(home: Home) -> Findings:
    """Rows that fail are published all the same, and the run and the report say so."""
    with open_warehouse(home) as warehouse, working("Checking the results") as work:
        checks = results.check_results(warehouse)
    if checks.is_empty():
        return Findings()
    count = checks.select("table_name", "check_name").n_unique()
    say(f"checked    the new results: {counted(count, 'check')} in {work.seconds:.1f} s")
    if in_flow_run():
        artifacts.record_result_checks(checks)
    failures = checks.filter(~pl.col("success")).partition_by("table_name", "check_name")
    return _warned([_describe(each) for each in failures])


def _describe(failures: pl.DataFrame) -> str:
    """One check's failures, by the latest of them."""
    last = failures.row(-1, named=True)
    if last.get("series") is None:
        return f"{last['table_name']}: {last['detail']}"
    rows = counted(int(failures["rows_failed"].sum()), "row")
    example = f"{last['series']} on {last['date']}, {last['detail']}"
    return f"{last['table_name']} fails {last['check_name']} in {rows}, such as {example}"


@task("tell of your own expectations")
def own_warnings(home: Home, findings: Findings) -> Findings:
    """Tell of the stored rows that fail a user's expectation."""
    loaded = [each.load_id for each in findings.loads if each.outcome == "loaded"]
    with open_warehouse(home) as warehouse:
        failures = execute(
            warehouse.connection,
            "SELECT parse_filename(file), rows_failed, detail FROM validations JOIN loads "
            "USING (load_id) WHERE list_contains(?, load_id) AND NOT success "
            "AND severity = 'warning' AND expectation IS NOT NULL ORDER BY load_id, check_name",
            [loaded],
        )
    return _warned(
        [
            f"{file}: {counted(count, 'row')} stored although {detail}"
            if count
            else f"{file}: {detail}"
            for file, count, detail in failures.iter_rows()
        ]
    )


def _warned(lines: list[str]) -> Findings:
    for line in lines:
        say(f"warning: {line}", WARNING)
    return Findings(invalid=lines)


@task("write the Data Docs")
def write_data_docs(home: Home) -> None:
    with open_warehouse(home) as warehouse, working("Writing the Data Docs"):
        data_docs.draw_all(warehouse)
