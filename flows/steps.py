"""The orders of tasks that the flows share. Prefect is imported late: `shortcuts` needs none."""

import datetime as dt
import functools
import inspect
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ParamSpec

from gregas.tasks import alerts, artifacts, compute, ingest, publish, validate
from gregas.tasks.download.report import TITLES
from gregas.tasks.download.span import BRASILIA, last_closed
from gregas.tasks.engine import runner, stopped_runs
from gregas.tasks.engine.planner import Request
from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home
from gregas.tasks.orchestration.findings import Findings, announce, announcing_once
from gregas.tasks.orchestration.graph import attempt, call, new_graph, result_or_fault
from gregas.tasks.runtime.progress import in_flow_run, say
from gregas.tasks.session import open_warehouse
from gregas.tasks.sources.folders import files_in, legible
from gregas.tasks.sources.records import ReadOptions
from gregas.tasks.validation import data_docs, results
from gregas.tasks.validation.own_checks import refuse_faulty_file
from gregas.tasks.warehouse.database import Warehouse
from gregas.tasks.warehouse.demo_home import is_demo, refuse_foreign_files

if TYPE_CHECKING:
    from prefect.states import State

P = ParamSpec("P")


def failing_plainly(body: Callable[P, "State[Any]"]) -> Callable[P, "State[Any]"]:
    """An error meant for the user becomes the message of a failed run."""
    from prefect.states import Failed

    from gregas.flows.hosting.orphans import watched

    @functools.wraps(body)
    def wrapped(*args: P.args, **kwargs: P.kwargs) -> "State[Any]":
        given = inspect.signature(body).bind(*args, **kwargs).arguments.get("home")
        try:
            with watched(Home.find(given or None)), new_graph(), announcing_once():
                return body(*args, **kwargs)
        except GregasError as error:
            return Failed(message=str(error))

    return wrapped


def scheduled_time() -> dt.datetime:
    """When this run was meant to start, in São Paulo, however late it did."""
    from prefect.runtime import flow_run

    return flow_run.scheduled_start_time.astimezone(BRASILIA)


def last_closed_day(moment: dt.datetime) -> dt.date:
    return last_closed(moment.astimezone(BRASILIA))


def last_day_wanted() -> dt.date:
    """A schedule's late run catches up to now. One that a user set for a past time keeps to it."""
    from prefect.context import FlowRunContext

    context = FlowRunContext.get()
    is_from_schedule = context and context.flow_run and context.flow_run.auto_scheduled
    return last_closed_day(dt.datetime.now(BRASILIA) if is_from_schedule else scheduled_time())


def load(home: Home, paths: Sequence[str], options: ReadOptions, replace: bool) -> Findings:
    files = files_in(paths)
    with open_warehouse(home):
        refuse_foreign_files(home, files)
        return check(home, load_files(home, files, options, replace)) + check_and_publish(home)


def load_files(
    home: Home, files: Sequence[Path], options: ReadOptions, replace: bool = False
) -> Findings:
    with open_warehouse(home) as warehouse:
        refuse_faulty_file(warehouse)
    findings = Findings()
    try:
        for number, file in enumerate(files, 1):
            name, place = legible(file.name), f"{number}/{len(files)}"
            findings += attempt(ingest.load_file, home, file, options, replace, name, place)
    finally:
        announce(home, Findings(refused=findings.refused))
    return findings


def fetch(home: Home, request: Request, offline: bool) -> Findings:
    """Download what is missing, then load the inbox: the user's own file has the last word."""
    with open_warehouse(home) as warehouse:
        refuse_faulty_file(warehouse)
    if is_demo(home):
        say("This home holds the demo's synthetic market: no download, and no inbox.")
        return Findings()
    findings = Findings() if offline else _download(home, request)
    taken = attempt(ingest.take_inbox, home)
    return findings + (Findings(refused=taken.failed) if taken.aborted else taken)


def _download(home: Home, request: Request) -> Findings:
    span = request.first, request.last or last_day_wanted()
    call(ingest.vet_request, home, *span, request.underlyings)
    planned = result_or_fault(
        ingest.plan_downloads, home, *span, request.underlyings, request.force
    )
    if isinstance(planned, Findings):
        return Findings(missing=planned.failed)
    update, findings = planned
    for source in update.sources:
        taken = attempt(ingest.download_source, home, update, source, TITLES[source])
        findings += Findings(missing=taken.failed) if taken.aborted else taken
    return findings + attempt(ingest.weigh_downloads, home, update)


def check(home: Home, findings: Findings) -> Findings:
    if findings.loads:
        findings += attempt(ingest.check_jumps, home, findings)
        if home.expectations_file.exists():
            findings += attempt(validate.own_warnings, home, findings)
    announce(home, findings)
    if in_flow_run():
        findings += attempt(artifacts.record_inputs, home, findings)
    return findings


def compute_and_publish(home: Home, request: Request, report: bool = False) -> Findings:
    """What is good gets published, whatever else fails."""
    with open_warehouse(home) as warehouse:
        reached = alerts.days_reached(home)
        findings = _run_stages(warehouse, request)
        announce(home, Findings(failed=findings.failed))
        for summary in runner.due_summaries(warehouse):
            after = compute.writers_of(summary.reads)
            findings += attempt(compute.run_summary, home, summary, after=after)
        findings += check_and_publish(home)
        if reached or alerts.days_reached(home):
            told = attempt(alerts.check_portfolios, home, reached, after=["publish"])
            announce(home, told)
            findings += told
        has_new_report = False
        if report and "publish" not in findings.aborted:  # It reads the published database.
            written = attempt(publish.report, home, after=["publish"])
            findings.failed += [f"The report was not written: {each}" for each in written.failed]
            has_new_report = not written.failed
        if not has_new_report and home.report.exists():
            say(f"{home.report} is from an earlier run. `gregas report` writes today's.")
        if in_flow_run():
            span, after = (request.first, request.last), {"publish"}
            findings += attempt(artifacts.record_breaches, home, *span, after=after)
            findings += attempt(artifacts.record_portfolios, home, None, after=after)
            findings += attempt(artifacts.record_files, home, has_new_report)
    return findings


def _run_stages(warehouse: Warehouse, request: Request) -> Findings:
    from gregas.tasks.orchestration.cluster import calculator

    home, settings, findings = warehouse.home, warehouse.settings, Findings()
    plans = result_or_fault(compute.plan, home, request)
    if isinstance(plans, Findings):
        return plans
    planned = {work.stage.name for work in plans}
    try:
        with calculator(settings.flows.dask_scheduler if plans else None) as calculate:
            for work in plans:
                tables = [read.table for read in work.stage.reads(settings)]
                after = (compute.writers_of(tables) & planned) or {"plan"}
                if unfinished := sorted(after.intersection(findings.aborted)):
                    findings += attempt(
                        compute.skip_stage, work.stage.name, unfinished, after=after
                    )
                else:
                    findings += attempt(compute.run_stage, home, work, calculate, after=after)
        stopped_runs.end(home, request)
    except GregasError as error:  # the cluster's
        findings.failed.append(str(error))
    return findings


def check_and_publish(home: Home) -> Findings:
    findings = Findings()
    with open_warehouse(home) as warehouse:
        if results.are_due(warehouse):
            findings += attempt(validate.check_results, home)
        findings += attempt(publish.publish, home)
        if data_docs.is_outdated(home):
            findings += attempt(validate.write_data_docs, home)
    return findings
