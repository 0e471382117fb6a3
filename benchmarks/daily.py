"""One new day on ten years of the market, against one new day on one year.

Both homes are made by repeating a computed month, and are kept: they take half an hour
and 60 GB. Each measurement uses up some of the days that follow.
"""

import dataclasses
import datetime as dt
import shutil
import statistics
from pathlib import Path

from benchmarks.common import SIZE, WORK, Result, Usage, gregas, market_files, require
from benchmarks.repeating import repeat_month, settle
from gregas.tasks.engine import compute, run_stage
from gregas.tasks.engine.planner import Request, plan
from gregas.tasks.home import Home
from gregas.tasks.loading.loader import load_file
from gregas.tasks.session import open_warehouse
from gregas.tasks.sources.synthetic.shapes import WHOLE_MARKET
from gregas.tasks.warehouse.published import connect

MONTH = dt.date(2025, 10, 1)  # no month has more sessions
SHAPE = dataclasses.replace(
    WHOLE_MARKET.scaled(SIZE), first=MONTH, last=dt.date(2025, 11, 28), daily_files=19
)
YEARS = (1, 10)
NEW_DAYS = 3


def prepare() -> None:
    """Bring both homes to where a day's run finds them: one such run is behind them."""
    for years in YEARS:
        _build(years)
        _new_day(years)


def measure() -> list[Result]:
    if not all(_home(years).published.exists() for years in YEARS):
        prepare()
    for years in YEARS:  # or a stage that has changed since would be computed for ten years
        with open_warehouse(_home(years)) as warehouse:
            settle(warehouse, MONTH)
    one, ten = zip(*([_new_day(years) for years in YEARS] for _ in range(NEW_DAYS)), strict=True)
    short, long = (statistics.median(day.seconds for day in days) for days in (one, ten))
    peaks = [max(day.peak_gb for day in days) for days in (one, ten)]
    sizes = [_home(years).published.stat().st_size / 1e9 for years in YEARS]
    note = (
        f"peak {peaks[1]:.2f} GB against {peaks[0]:.2f}, or {peaks[1] / peaks[0]:.2f}x; "
        f"{sizes[1]:.1f} GB stored against {sizes[0]:.1f}"
    )
    work = f"One new day on ten years, {SIZE:g} of the market, every stage"
    return [Result(work, long, "the same on one year", short, 1 / 1.3, note)]


def _home(years: int) -> Home:
    return Home.find(WORK / f"home-{years}-years-{SIZE:g}")


def _files() -> tuple[list[Path], list[Path]]:
    """The history, and the days that follow it."""
    folder = market_files(f"month-{SIZE:g}", SHAPE)
    days = sorted(folder.glob("COTAHIST_D*"))
    return sorted(set(folder.iterdir()) - set(days)), days


def _build(years: int) -> None:
    home, shortest = _home(years), _home(YEARS[0])
    if not home.writer.exists() and home != shortest:
        home.warehouse.mkdir(parents=True)
        shutil.copyfile(shortest.writer, home.writer)
    with open_warehouse(home) as warehouse:
        for path in _files()[0]:
            require(load_file(warehouse, path).outcome != "refused", f"{path} was refused")
        has_copies = warehouse.connection.sql(f"FROM option_quotes WHERE date < '{MONTH}' LIMIT 1")
        if has_copies.fetchall():
            settle(warehouse, MONTH)
        for work in plan(warehouse, Request(MONTH, SHAPE.last)):
            run_stage(warehouse, work)
        repeat_month(warehouse, MONTH, 12 * years)
        compute(warehouse, Request(MONTH, SHAPE.last))
        warehouse.publish()


def _new_day(years: int) -> Usage:
    home = _home(years)
    with connect(home) as connection:
        loaded = {
            Path(file).name for (file,) in connection.sql("SELECT file FROM loads").fetchall()
        }
    waiting = [day for day in _files()[1] if day.name not in loaded]
    if not waiting:
        raise SystemExit(f"{home.root} has no new day left: delete it.")
    home.inbox.mkdir(exist_ok=True)
    shutil.copy(waiting[0], home.inbox)
    usage = gregas(home.root, "run", "--offline", "--to", SHAPE.last)
    with connect(home) as connection:
        ((last,),) = connection.sql("SELECT max(date) FROM internal.model_var").fetchall()
    require(f"{last:%d%m%Y}" in waiting[0].name, f"the last VaR is of {last}")
    return usage
