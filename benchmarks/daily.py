"""One new day on ten years of history, against one new day on one year.

The market is a tenth of the whole unless GREGAS_BENCHMARK_SIZE says otherwise: at full size, the
ten years take most of an hour to build.
"""

import dataclasses
import os
import statistics
from dataclasses import dataclass

from benchmarks.common import Result, gregas, market_files, new_home, require, seconds
from gregas.tasks.home import Home
from gregas.tasks.sources.synthetic.shapes import WHOLE_MARKET
from gregas.tasks.warehouse.writer import open_warehouse

SIZE = float(os.environ.get("GREGAS_BENCHMARK_SIZE", "0.1"))
NEW_DAYS = 3


@dataclass(frozen=True)
class _Day:
    seconds: float
    publication_seconds: float
    backfill_gb: float
    database_gb: float


def measure() -> list[Result]:
    one, ten = _measure(1), _measure(10)
    note = (
        f"publication {ten.publication_seconds / ten.seconds:.0%} of it "
        f"({one.publication_seconds / one.seconds:.0%} on one year); "
        f"database {ten.database_gb:.2f} GB ({one.database_gb:.2f}); "
        f"the backfill peaked at {ten.backfill_gb:.1f} GB ({one.backfill_gb:.1f})"
    )
    work = f"One new day on ten years, {SIZE:g} of the market, every stage"
    return [Result(work, ten.seconds, "the same on one year", one.seconds, 1 / 1.5, note)]


def _measure(years: int) -> _Day:
    shape = dataclasses.replace(WHOLE_MARKET.scaled(SIZE, years), daily_files=NEW_DAYS)
    folder, home = market_files(f"{years}-years", shape), new_home(f"{years}-years")
    days = sorted(folder.glob("COTAHIST_D*"))
    gregas(home, "load", *sorted(set(folder.iterdir()) - set(days)))
    run = ("run", "--offline", "--from", shape.first, "--to", shape.last)
    backfill = gregas(home, *run)
    (home / "inbox").mkdir(exist_ok=True)
    timings = []
    for day in days:
        (home / "inbox" / day.name).hardlink_to(day)
        timings.append(gregas(home, *run).seconds)
    with open_warehouse(Home.find(home)) as warehouse:
        ((last,),) = warehouse.connection.sql("SELECT max(date) FROM option_var").fetchall()
        require(last == shape.last, f"the last VaR is of {last}")
        publication = statistics.median(seconds(warehouse.publish) for _ in range(3))
    size = (home / "gregas.duckdb").stat().st_size / 1e9
    return _Day(statistics.median(timings), publication, backfill.peak_gb, size)
