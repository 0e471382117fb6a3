"""The flows. Each holds the writer's lock throughout, and publishes once, at its end.

`home` is the folder that holds all state; unset, it is the worker's GREGAS_HOME.
"""

import datetime as dt
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal

from prefect import flow
from prefect.runtime import flow_run
from prefect.states import State

from gregas.flows import steps
from gregas.tasks import compute
from gregas.tasks.demo import generate_market
from gregas.tasks.engine import catalog
from gregas.tasks.engine.planner import Request
from gregas.tasks.home import Home
from gregas.tasks.orchestration.findings import conclude
from gregas.tasks.orchestration.graph import attempt, call
from gregas.tasks.session import open_warehouse
from gregas.tasks.sources.records import ReadOptions

if TYPE_CHECKING:
    StageName = str
else:  # Prefect's form shows the names as a list to choose from.
    StageName = Literal[tuple(catalog.stages())]


def _home(given: str | None) -> Home:
    return Home.find(given or None)  # a form sends an emptied field as ""


def _daily_name() -> str:
    return f"daily-{steps.last_day_wanted()}"


def _refit_name() -> str:
    return f"garch-refit-{steps.scheduled_time():%Y-%m}"


def _run_name() -> str:
    start, end = flow_run.parameters.get("start"), flow_run.parameters.get("end")
    return f"run{f'-{start}' if start else ''}-to-{end or steps.last_day_wanted()}"


def _named_by_start(name: str) -> Callable[[], str]:
    return lambda: f"{name}-{steps.scheduled_time():%Y-%m-%d-%H%M}"


@flow(name="gregas-daily", flow_run_name=_daily_name)
@steps.failing_plainly
def daily(home: str | None = None) -> State[Any]:
    """Download, compute and report everything that is missing, up to the last closed day.

    Args:
        home: The gregas home. Leave it empty for the worker's.
    """
    request = Request(last=steps.last_day_wanted())
    return _update(_home(home), request, offline=False, report=True)


@flow(name="gregas-garch-refit", flow_run_name=_refit_name)
@steps.failing_plainly
def refit_garch(home: str | None = None) -> State[Any]:
    """Fit the GARCH models of the scheduled month, from the closes stored.

    Args:
        home: The gregas home. Leave it empty for the worker's.
    """
    folder = _home(home)
    first = steps.scheduled_time().date().replace(day=1)
    last = first.replace(day=7)  # A fit is dated at the month's first session.
    with open_warehouse(folder):
        findings = steps.check(folder, steps.fetch(folder, Request(), offline=True))
        findings += steps.compute_and_publish(folder, Request(first, last, stages=["garch_fits"]))
        findings += attempt(compute.check_fits, folder, first, last)
    return conclude(folder, findings)


@flow(name="gregas-backfill", flow_run_name="backfill-{start}-to-{end}")
@steps.failing_plainly
def backfill(
    start: dt.date,
    end: dt.date,
    underlyings: list[str] = [],  # noqa: B006 (the form needs a list; it is never changed)
    stages: list[StageName] = [],  # noqa: B006
    force: bool = False,
    offline: bool = False,
    home: str | None = None,
) -> State[Any]:
    """Download and compute a span of dates.

    Args:
        start: First date to compute. Earlier history serves for estimation.
        end: Last date to compute.
        underlyings: Tickers, such as PETR4, or portfolios. Empty: all.
        stages: Stages to compute, with any earlier ones that they need. Empty: all.
        force: Download and compute again what is up to date.
        offline: Use only what is stored or in the inbox.
        home: The gregas home. Leave it empty for the worker's.
    """
    names = [name.strip() for name in underlyings if name.strip()]
    request = Request(start, end, names or None, stages or None, force)
    return _update(_home(home), request, offline)


@flow(name="gregas-run", flow_run_name=_run_name)
@steps.failing_plainly
def run(
    start: dt.date | None = None,
    end: dt.date | None = None,
    underlyings: list[str] | None = None,
    stages: list[str] | None = None,
    force: bool = False,
    offline: bool = False,
    report: bool = False,
    home: str | None = None,
) -> State[Any]:
    """`gregas run`: a backfill whose dates may be left open."""
    request = Request(start, end, underlyings, stages, force)
    return _update(_home(home), request, offline, report)


@flow(name="gregas-load", flow_run_name=_named_by_start("load"))
@steps.failing_plainly
def load(
    paths: list[str],
    options: ReadOptions | None = None,
    replace: bool = False,
    home: str | None = None,
) -> State[Any]:
    """`gregas load`: validate and store files, and those under folders."""
    folder = _home(home)
    return conclude(folder, steps.load(folder, paths, options or ReadOptions(), replace))


@flow(name="gregas-demo", flow_run_name=_named_by_start("demo"))
@steps.failing_plainly
def demo(home: str) -> State[Any]:
    """`gregas demo`: generate a synthetic market, then load and compute it like any other."""
    folder = _home(home)
    with open_warehouse(folder):
        files = call(generate_market, folder)
        findings = steps.check(folder, steps.load_files(folder, files, ReadOptions()))
        findings += steps.compute_and_publish(folder, Request(), report=True)
    return conclude(folder, findings)


def _update(home: Home, request: Request, offline: bool, report: bool = False) -> State[Any]:
    with open_warehouse(home):
        findings = steps.check(home, steps.fetch(home, request, offline))
        findings += attempt(compute.check_dates, home, request)
        findings += steps.compute_and_publish(home, request, report)
    return conclude(home, findings)
