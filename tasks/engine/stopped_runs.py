"""The runs over given dates that were stopped halfway. A run over other dates leaves them alone."""

import datetime as dt

from gregas.tasks.engine.planner import Period, Request
from gregas.tasks.home import Home
from gregas.tasks.warehouse.download_memory import Memory


def sort_out(home: Home, request: Request) -> tuple[list[Period], list[Period]]:
    """The stopped runs that `request` resumes, and those that it leaves for later."""
    stopped = Memory.read(home).unfinished
    resumed = [each for each in stopped if request.first is None or _covers(request, each)]
    return resumed, [each for each in stopped if each not in resumed]


def begin(home: Home, request: Request) -> None:
    memory = Memory.read(home)
    if request.first and (period := _period(request)) not in memory.unfinished:
        memory.unfinished.append(period)
        memory.write(home)


def end(home: Home, request: Request) -> None:
    """Forget the stopped runs that `request` resumed.

    One of only some underlyings or stages may leave work, so it ends only a run of its own dates.
    """
    memory, is_narrow = Memory.read(home), bool(request.underlyings or request.stages)
    left = sort_out(home, request)[1]
    if is_narrow:
        left = [each for each in memory.unfinished if each != _period(request)]
    if left != memory.unfinished:
        memory.unfinished = left
        memory.write(home)


def _period(request: Request) -> Period:
    return request.first or dt.date.min, request.last or dt.date.today()


def _covers(request: Request, period: Period) -> bool:
    first, last = _period(request)
    return first <= period[0] and period[1] <= last
