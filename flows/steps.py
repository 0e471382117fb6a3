"""The orders of tasks that the flows share."""

import datetime as dt
import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, ParamSpec

from prefect.context import FlowRunContext
from prefect.runtime import flow_run
from prefect.states import Failed, State

from gregas.tasks import artifacts, compute, ingest, publish
from gregas.tasks.engine.planner import Request
from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home
from gregas.tasks.runtime.cluster import calculator
from gregas.tasks.runtime.findings import Findings
from gregas.tasks.runtime.progress import say
from gregas.tasks.sources.download.span import BRASILIA, last_closed
from gregas.tasks.sources.folders import legible
from gregas.tasks.sources.records import ReadOptions
from gregas.tasks.warehouse.demo_home import is_demo
from gregas.tasks.warehouse.writer import open_warehouse

P = ParamSpec("P")


def failing_plainly(body: Callable[P, State[Any]]) -> Callable[P, State[Any]]:
    """An error meant for the user becomes the message of a failed run."""

    @functools.wraps(body)
    def wrapped(*args: P.args, **kwargs: P.kwargs) -> State[Any]:
        try:
            return body(*args, **kwargs)
        except GregasError as error:
            return Failed(message=str(error))

    return wrapped


def scheduled_time() -> dt.datetime:
    """When this run was meant to start, in São Paulo, however late it did."""
    return flow_run.scheduled_start_time.astimezone(BRASILIA)


def last_closed_day(moment: dt.datetime) -> dt.date:
    return last_closed(moment.astimezone(BRASILIA))


def last_day_wanted() -> dt.date:
    """A schedule's late run catches up to now. One that a user set for a past time keeps to it."""
    context = FlowRunContext.get()
    is_from_schedule = context and context.flow_run and context.flow_run.auto_scheduled
    return last_closed_day(dt.datetime.now(BRASILIA) if is_from_schedule else scheduled_time())


def load_files(
    home: Home, files: Sequence[Path], options: ReadOptions, replace: bool = False
) -> Findings:
    findings = Findings()
    for number, file in enumerate(files, 1):
        place = f"{number}/{len(files)}"
        findings += ingest.load_file(home, file, options, replace, legible(file.name), place)
    return findings


def fetch(home: Home, request: Request, offline: bool) -> Findings:
    """Download what is missing, then load the inbox: the user's own file has the last word."""
    if is_demo(home):
        say("This home holds the demo's synthetic market: no download, and no inbox.")
        return Findings()
    findings = Findings()
    if not offline:
        last = request.last or last_day_wanted()
        findings += ingest.download(home, request.first, last, request.underlyings, request.force)
    try:
        return findings + ingest.take_inbox(home)
    except GregasError as error:
        return findings + Findings(refused=[str(error)])


def check(home: Home, findings: Findings) -> Findings:
    findings += ingest.check_jumps(home, findings)
    artifacts.record_inputs(home, findings)
    return findings


def compute_and_publish(home: Home, request: Request, report: bool = False) -> Findings:
    """What is good gets published, whatever else fails."""
    findings = Findings()
    with open_warehouse(home) as warehouse:
        try:
            if plans := compute.plan(home, request):
                with calculator(warehouse.settings.flows.dask_scheduler) as calculate:
                    for work in plans:
                        findings += compute.run_stage(home, work, calculate)
        except GregasError as error:
            findings.failed.append(str(error))
        try:
            compute.run_summaries(home)
        except Exception as error:
            findings.failed.append(f"Backtests and other summaries are out of date: {error}")
        publish.publish(home)
        artifacts.record_breaches(home, request.first, request.last)
        if report:
            try:
                publish.report(home)
            except GregasError as error:
                findings.failed.append(f"The report was not written: {error}")
    return findings
