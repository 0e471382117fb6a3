"""Prefect tasks that plan and compute."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable
from logging import WARNING

from gregas.tasks.download.inbox import has_waiting_files
from gregas.tasks.download.report import name_days
from gregas.tasks.engine import catalog, planner, runner, stopped_runs
from gregas.tasks.engine.contract import Summary
from gregas.tasks.engine.planner import Request, StagePlan
from gregas.tasks.engine.runner import Calculate
from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home
from gregas.tasks.orchestration.findings import Findings
from gregas.tasks.orchestration.graph import task
from gregas.tasks.runtime.progress import counted, log_traceback, say, working
from gregas.tasks.session import open_warehouse
from gregas.tasks.validation import data_docs, results
from gregas.tasks.warehouse.demo_home import is_demo
from gregas.tasks.warehouse.statements import execute

NOTHING_TO_DO = "No result is missing or stale."
_KEYS_NAMED = 8
_TRACEBACKS_LOGGED = 3
_LACKING = {
    "no_spot": "the underlying's close",
    "no_rate": "an interest rate",
    "no_dividend_yield": "a future, or a call and a put at one strike",
}
_STAND_INS = {"PRE": "TaxaSwap's curve", "CDI": "The overnight CDI, for every term,"}


@task("check the dates")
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


def has_work(home: Home, request: Request) -> bool:
    """Whether an offline run would load, compute or check anything."""
    with open_warehouse(home) as warehouse:
        return bool(
            (not is_demo(home) and has_waiting_files(warehouse))
            or results.are_due(warehouse)
            or data_docs.is_outdated(home)
            or planner.plan(warehouse, request)
            or runner.due_summaries(warehouse)
        )


@task("plan")
def plan(home: Home, request: Request) -> list[StagePlan]:
    with open_warehouse(home) as warehouse, working("Planning"):
        resumed, postponed = stopped_runs.sort_out(home, request)
        plans = planner.plan(warehouse, request, postponed)
        if plans:
            stopped_runs.begin(home, request)
    for first, last in resumed if plans else ():
        say(f"The run of {first} to {last} was stopped halfway, and this one resumes it.")
    for first, last in postponed:
        say(
            f"The run of {first} to {last} was stopped halfway, and this one leaves it. Run those "
            "dates again to finish it, or else the next daily run will."
        )
    if not plans:
        say(NOTHING_TO_DO)
    return plans


@task("{work.stage.name}")
def run_stage(home: Home, work: StagePlan, calculate: Calculate) -> Findings:
    name = work.stage.name
    with open_warehouse(home) as warehouse, working(f"Computing {name}") as progress:
        outcome = runner.run_stage(warehouse, work, calculate, progress.advance)
    failed = f"; failed for {len(outcome.failures)}" if outcome.failures else ""
    if work.stage.writes:
        rows = counted(outcome.rows, "row")
        say(f"computed   {name}: {rows} in {progress.seconds:.1f} s{failed}")
    for text in list(outcome.tracebacks.values())[:_TRACEBACKS_LOGGED]:
        log_traceback(text)
    stand_ins = []
    if "option_analytics" in work.stage.writes:
        _warn_of_missing_input(home, work)
        stand_ins = _warn_of_stand_in_curves(home, work)
    by_cause = defaultdict(list)
    for key, cause in sorted(outcome.failures.items()):
        by_cause[cause].append(key)
    return Findings(
        failed=[f"{name} failed for {_named(keys)}: {cause}" for cause, keys in by_cause.items()],
        replaced=stand_ins,
    )


@task("{name}")
def skip_stage(name: str, unfinished: list[str]) -> None:
    """It would take the missing or outdated rows of an unfinished stage for good ones."""
    raise GregasError(f"{name} was not computed: {', '.join(unfinished)} did not finish.")


def writers_of(tables: Iterable[str]) -> set[str]:
    """The names of the stages that write these."""
    return {stage.name for stage in map(catalog.writer_of, tables) if stage}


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


def _warn_of_stand_in_curves(home: Home, work: StagePlan) -> list[str]:
    """Name the dates priced without DI1 settlements, and return what should flag the run.

    That is the overnight rate on a date after the first term curve, which is a gap in the data.
    """
    with open_warehouse(home) as warehouse:
        stand_ins = execute(
            warehouse.connection,
            "SELECT curve, list(DISTINCT date), curve = 'CDI' AND max(date) > "
            "(SELECT min(date) FROM curve_vertices WHERE curve IN ('DI1', 'PRE')) "
            "FROM option_analytics SEMI JOIN (SELECT key AS underlying, date FROM cells) "
            "USING (underlying, date) WHERE list_contains(?, curve) GROUP BY 1 ORDER BY 1",
            [list(_STAND_INS)],
            cells=work.cells,
        )
    gaps = []
    for curve, days, is_gap in stand_ins.iter_rows():
        line = f"{_STAND_INS[curve]} stood in for DI1 settlements on {name_days(days)}"
        say(f"warning: {line}", WARNING)
        gaps += [line] if is_gap else []
    return gaps


def _named(keys: list[str]) -> str:
    rest = len(keys) - _KEYS_NAMED
    return ", ".join(keys[:_KEYS_NAMED]) + (f" and {rest} more" if rest > 0 else "")


@task("{summary.name} (summary)")
def run_summary(home: Home, summary: Summary) -> None:
    with open_warehouse(home) as warehouse, working(f"Summarising {summary.name}") as work:
        runner.run_summary(warehouse, summary)
    say(f"summarised {summary.name} in {work.seconds:.1f} s")


@task("backtests and other summaries")
def run_summaries(home: Home) -> None:
    """All that are due in one task, for a flow of your own."""
    with open_warehouse(home) as warehouse:
        for summary in runner.due_summaries(warehouse):
            run_summary.fn(home, summary)


@task("check the month's fits")
def check_fits(home: Home, first: dt.date, last: dt.date) -> Findings:
    with open_warehouse(home) as warehouse:
        sql = "SELECT count(*) FROM garch_fits WHERE fit_date BETWEEN ? AND ?"
        if execute(warehouse.connection, sql, [first, last]).item():
            return Findings()
    cause = "no closes are stored for the last session before it"
    return Findings(missing=[f"There is no GARCH fit for {first:%Y-%m}: {cause}."])
