"""What stands in for a flow that computes nothing, when no Prefect server is there to watch it.

Each takes its flow's parameters, and gives None if the flow must run after all.
"""

import datetime as dt
from typing import Any

from gregas.tasks import compute, publish
from gregas.tasks.engine.planner import Request
from gregas.tasks.home import Home
from gregas.tasks.orchestration.findings import Findings
from gregas.tasks.orchestration.graph import attempt
from gregas.tasks.runtime.progress import say
from gregas.tasks.session import open_warehouse
from gregas.tasks.sources.records import ReadOptions


def load(
    home: Home, paths: list[str], options: dict[str, Any] | None = None, replace: bool = False
) -> Findings:
    from gregas.flows import steps

    given = ReadOptions(**options) if isinstance(options, dict) else options
    return steps.load(home, paths, given or ReadOptions(), replace)


def run(
    home: Home,
    start: dt.date | None = None,
    end: dt.date | None = None,
    underlyings: list[str] | None = None,
    stages: list[str] | None = None,
    force: bool = False,
    offline: bool = False,
    report: bool = False,
) -> Findings | None:
    request = Request(start, end, underlyings, stages)
    if force or report or not offline:
        return None
    with open_warehouse(home):
        if compute.has_work(home, request):
            return None
        findings = attempt(compute.check_dates, home, request)
        say(compute.NOTHING_TO_DO)
        # The last run may have been killed before it published.
        return findings + attempt(publish.publish, home)
