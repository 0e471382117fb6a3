"""Prefect tasks that bring data in: files, the inbox and downloads."""

import datetime as dt
import logging
from collections.abc import Collection, Sequence
from pathlib import Path

from gregas.tasks.download import coverage
from gregas.tasks.download.inbox import linked_folders, loading_inbox
from gregas.tasks.download.raw_archive import refused_folder
from gregas.tasks.download.report import TITLES
from gregas.tasks.download.request_checks import check_request
from gregas.tasks.download.update import Update
from gregas.tasks.home import Home
from gregas.tasks.loading import loader as loading
from gregas.tasks.loading.audit import LoadOutcome
from gregas.tasks.loading.events.jumps import warn_of_jumps
from gregas.tasks.orchestration.findings import Findings, announce
from gregas.tasks.orchestration.graph import task
from gregas.tasks.runtime.progress import counted, say, working
from gregas.tasks.session import open_warehouse
from gregas.tasks.sources.records import ReadOptions
from gregas.tasks.warehouse.database import Warehouse


@task("load {name}")
def load_file(
    home: Home, path: Path, options: ReadOptions, replace: bool, name: str, place: str
) -> Findings:
    """`place` is the file's place among those of the command, such as "3/40"."""
    with open_warehouse(home) as warehouse, working(f"Loading {name} {place}"):
        return _report_outcomes([loading.load_file(warehouse, path, options, replace=replace)])


@task("load the inbox")
def take_inbox(home: Home) -> Findings:
    for link in linked_folders(home):
        say(f"warning: {link} is a link to a folder: use `gregas load` on it", logging.WARNING)
    with open_warehouse(home) as warehouse, working("Loading the inbox"):
        return _take_inbox(warehouse)


def _take_inbox(warehouse: Warehouse) -> Findings:
    """A refused file leaves the inbox, so no later run would tell of it."""
    findings = Findings()
    for outcome in loading_inbox(warehouse):
        found = _report_outcomes([outcome], refused_folder(warehouse.home))
        announce(warehouse.home, Findings(refused=found.refused))
        findings += found
    return findings


@task("check the request")
def vet_request(
    home: Home, first: dt.date | None, last: dt.date, underlyings: Collection[str] | None
) -> None:
    with open_warehouse(home) as warehouse:
        if warehouse.settings.download.enabled:
            for doubt in check_request(warehouse, first, last, underlyings or ()):
                say(f"warning: {doubt}", logging.WARNING)


@task("plan the downloads")
def plan_downloads(
    home: Home,
    first: dt.date | None,
    last: dt.date,
    underlyings: Collection[str] | None,
    force: bool,
) -> tuple[Update, Findings]:
    with open_warehouse(home) as warehouse, working("Planning the downloads"):
        # What waits in a new home's inbox may show that its user has no use for B3.
        is_new = warehouse.settings.download.enabled and not coverage.stored_markets(warehouse)
        findings = _take_inbox(warehouse) if is_new else Findings()
        update = Update(warehouse, first, last, underlyings=underlyings, force=force)
    findings += _report_downloads(update.report.loads)
    if update.plan:
        say("\n".join(update.plan))
    return update, findings


@task("download {title}")
def download_source(home: Home, update: Update, source: str, title: str) -> Findings:
    with open_warehouse(home) as warehouse, working(f"Downloading {title}") as work:
        result = update.take(warehouse, source, work.describe)
    return _report_downloads(result.loads) + Findings(setbacks=result.troubles)


@task("weigh what is missing")
def weigh_downloads(home: Home, update: Update) -> Findings:
    """Sources stand in for each other, so only now is it known what a failure cost."""
    with open_warehouse(home) as warehouse:
        report = update.finish(warehouse)
    for note in (*report.notes, *report.pending):
        say(note)
    for warning in report.warnings:
        say(f"warning: {warning}", logging.WARNING)
    return Findings(missing=report.problems, replaced=report.warnings)


@task("download")
def download(
    home: Home,
    first: dt.date | None,
    last: dt.date,
    underlyings: Collection[str] | None,
    force: bool,
) -> Findings:
    """Every source in one task, for a flow of your own."""
    with open_warehouse(home):
        update, findings = plan_downloads.fn(home, first, last, underlyings, force)
        for source in update.sources:
            findings += download_source.fn(home, update, source, TITLES[source])
        return findings + weigh_downloads.fn(home, update)


def _report_downloads(loads: Sequence[LoadOutcome]) -> Findings:
    """A refused download is among its source's troubles already."""
    findings = _report_outcomes([each for each in loads if each.outcome == "loaded"])
    return findings + Findings(loads=[each for each in loads if each.outcome == "refused"])


@task("look for unrecorded splits")
def check_jumps(home: Home, findings: Findings) -> Findings:
    with open_warehouse(home) as warehouse:
        warnings = warn_of_jumps(warehouse.connection, findings.loads)
    for warning in warnings:
        say(f"warning: {warning}", logging.WARNING)
    return Findings(invalid=warnings)


def _report_outcomes(outcomes: Sequence[LoadOutcome], set_aside: Path | None = None) -> Findings:
    """Say a line for each file, and sort out what needs attention."""
    findings = Findings(loads=list(outcomes))
    for each in outcomes:
        name = Path(each.file).name
        if each.outcome == "refused":
            say(f"refused    {name}", logging.WARNING)
            told = f"{each.file} was refused"
            if set_aside:
                told = f"{name} was refused, and moved to {set_aside}"
            findings.refused.append(f"{told}: {each.message}")
        elif each.outcome == "unchanged":
            say(f"unchanged  {name}" + (f" ({each.message})" if each.message else ""))
        else:
            say(f"loaded     {name} ({each.kind}): {_row_counts(each)}")
            if each.rows_quarantined:
                findings.invalid.append(
                    f"{name}: {counted(each.rows_quarantined, 'row')} quarantined"
                )
        for note in each.notes:
            say(f"           {note}")
        for warning in each.warnings:
            say(f"           warning: {warning}", logging.WARNING)
    return findings


def _row_counts(outcome: LoadOutcome) -> str:
    others = {
        "quarantined": outcome.rows_quarantined,
        "skipped": outcome.rows_skipped,
        "replaced": outcome.rows_replaced,
        "withdrawn": outcome.rows_removed,
    }
    parts = [f"{count:,} {what}" for what, count in others.items() if count]
    return ", ".join([f"{counted(outcome.rows_stored, 'row')} stored", *parts])
