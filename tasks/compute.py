"""Prefect tasks that plan and compute."""

import datetime as dt
from collections import defaultdict
from logging import WARNING

from gregas.tasks.engine import planner, runner
from gregas.tasks.engine.planner import Request, StagePlan
from gregas.tasks.engine.runner import Calculate
from gregas.tasks.home import Home
from gregas.tasks.runtime.findings import Findings
from gregas.tasks.runtime.prefect_task import uncached_task
from gregas.tasks.runtime.progress import counted, say, working
from gregas.tasks.warehouse.statements import execute
from gregas.tasks.warehouse.writer import open_warehouse

_KEYS_NAMED = 8
_LACKING = {
    "no_spot": "the underlying's close",
    "no_rate": "an interest rate",
    "no_dividend_yield": "a future, or a call and a put at one strike",
}


@uncached_task(task_run_name="check the dates")
def check_dates(home: Home, request: Request) -> Findings:
    """A run over dates with no data must not pass for one that found all in order."""
    with open_warehouse(home) as warehouse:
        first, last = execute(
            warehouse.connection,
            "SELECT min(date), max(date) FROM internal.input_days "
            "WHERE table_name IN ('option_quotes', 'prices', 'futures')",
        ).row(0)
    if first is None:
        advice = "Load some with `gregas load`, or let a run download them."
        return Findings(missing=[f"{home.root} holds no quotes or prices yet. {advice}"])
    if (request.first or first) > last or (request.last or last) < first:
        stored = f"the stored data runs from {first} to {last}"
        return Findings(missing=[f"There is nothing to compute on these dates: {stored}."])
    return Findings()


@uncached_task(task_run_name="plan")
def plan(home: Home, request: Request) -> list[StagePlan]:
    with open_warehouse(home) as warehouse, working("Planning"):
        plans = planner.plan(warehouse, request)
    if not plans:
        say("No result is missing or stale.")
    return plans


@uncached_task(task_run_name="{work.stage.name}")
def run_stage(home: Home, work: StagePlan, calculate: Calculate) -> Findings:
    name = work.stage.name
    with open_warehouse(home) as warehouse, working(f"Computing {name}") as progress:
        outcome = runner.run_stage(warehouse, work, calculate, progress.advance)
    failed = f"; failed for {len(outcome.failures)}" if outcome.failures else ""
    say(f"computed   {name}: {counted(outcome.rows, 'row')} in {progress.seconds:.1f} s{failed}")
    if "option_analytics" in work.stage.writes:
        _warn_of_missing_input(home, work)
    by_cause = defaultdict(list)
    for key, cause in sorted(outcome.failures.items()):
        by_cause[cause].append(key)
    return Findings(
        failed=[f"{name} failed for {_named(keys)}: {cause}" for cause, keys in by_cause.items()]
    )


def _warn_of_missing_input(home: Home, work: StagePlan) -> None:
    """Such quotes keep their rows, so without this a run with no VaR at all would look well."""
    with open_warehouse(home) as warehouse:
        lacking = execute(
            warehouse.connection,
            "SELECT iv_status, count(*), list(DISTINCT underlying ORDER BY underlying), min(date), "
            "max(date) FROM option_analytics SEMI JOIN (SELECT key AS underlying, date FROM cells) "
            "USING (underlying, date) WHERE list_contains(?, iv_status) GROUP BY 1 ORDER BY 1",
            [list(_LACKING)],
            cells=work.cells,
        )
    for status, count, underlyings, first, last in lacking.iter_rows():
        quotes = f"{counted(count, 'quote')} of {_named(underlyings)} from {first} to {last}"
        say(f"warning: {quotes} got no Greeks or VaR, for want of {_LACKING[status]}", WARNING)


def _named(keys: list[str]) -> str:
    rest = len(keys) - _KEYS_NAMED
    return ", ".join(keys[:_KEYS_NAMED]) + (f" and {rest} more" if rest > 0 else "")


@uncached_task(task_run_name="backtests and other summaries")
def run_summaries(home: Home) -> None:
    with open_warehouse(home) as warehouse, working("Backtesting") as work:
        names = runner.run_summaries(warehouse)
    if names:
        say(f"summarised {', '.join(names)} in {work.seconds:.1f} s")


@uncached_task(task_run_name="check the month's fits")
def check_fits(home: Home, first: dt.date, last: dt.date) -> Findings:
    with open_warehouse(home) as warehouse:
        sql = "SELECT count(*) FROM garch_fits WHERE fit_date BETWEEN ? AND ?"
        if execute(warehouse.connection, sql, [first, last]).item():
            return Findings()
    cause = "no closes are stored for the last session before it"
    return Findings(missing=[f"There is no GARCH fit for {first:%Y-%m}: {cause}."])
