"""The short commands that people wait for, and validation, against the last release's code."""

import dataclasses
import itertools
import os
import statistics
import subprocess
import sys
from functools import partial
from pathlib import Path

from benchmarks.common import (
    RELEASE,
    ROUNDS,
    SIZE,
    SLOWEST_AGAINST_RELEASE,
    WORK,
    Result,
    gregas,
    market_files,
    medians,
    new_home,
    released_code,
    require,
)
from gregas.tasks.home import Home
from gregas.tasks.sources.synthetic.shapes import DEMO, WHOLE_MARKET
from gregas.tasks.warehouse.published import connect

# Both codes run this, on a year's COTAHIST file. The first call pays for the imports.
_VALIDATE = """
import pathlib, sys, time
import polars as pl
from gregas.expectations.runner import validate
from gregas.tasks.settings import Settings
from gregas.tasks.sources.detect import read_file
from gregas.tasks.sources.records import ReadOptions, conform

parsed = read_file(pathlib.Path(sys.argv[1]), ReadOptions(), Settings())
rows = conform("option_quotes", parsed.frames["option_quotes"]).with_columns(market=pl.lit("b3"))
rows = rows.with_columns(close=pl.when(pl.col("line") % 10_000 == 0).then(-1).otherwise("close"))
validate("option_quotes", rows.head(10))
start = time.perf_counter()
checks = validate("option_quotes", rows)
print(time.perf_counter() - start, rows.height, sum(sum(each.failed_rows) for each in checks))
"""


def measure() -> list[Result]:
    return [*_commands(), _validation()]


def prepare() -> list[Path]:
    """The demo's market computed by today's code, and by the release's. The homes are kept."""
    market_files(f"year-{SIZE:g}", WHOLE_MARKET.scaled(SIZE))
    # The release need not understand the book that is generated today.
    files = market_files("commands", dataclasses.replace(DEMO, has_book=False))
    homes = [WORK / "computed-demo", WORK / f"computed-demo-{RELEASE}"]
    for home, environment in zip(homes, ({}, released_code()), strict=True):
        gregas(home, "load", files, environment=environment)
        gregas(home, "run", "--offline", environment=environment)
    return homes


def _commands() -> list[Result]:
    homes = [new_home(kept.name, like=kept) for kept in prepare()]
    sides = [
        partial(gregas, home, environment=environment)
        for home, environment in zip(homes, ({}, released_code()), strict=True)
    ]
    idle = medians(2 * ROUNDS - 1, *(partial(command, "run", "--offline") for command in sides))

    book, quantities = WORK / "one-line-book.csv", itertools.count(1)

    def load(command: partial) -> None:
        book.write_text(f"portfolio,ticker,quantity\nmine,IBOV,{next(quantities)}\n")
        command("load", book)

    loading = medians(2 * ROUNDS - 1, *(partial(load, command) for command in sides))
    for home in homes:
        with connect(Home(home)) as connection:
            loads = connection.sql("FROM loads WHERE kind = 'positions' AND outcome = 'loaded'")
            require(len(loads) == 2 * ROUNDS - 1, f"{home.name} stored {len(loads)} books")
    target, note = SLOWEST_AGAINST_RELEASE, "on the demo's market, with no server running"
    return [
        Result("`gregas load` of a one-line book", loading[0], RELEASE, loading[1], target, note),
        Result("`gregas run --offline`, nothing to do", idle[0], RELEASE, idle[1], target, note),
    ]


def _validation() -> Result:
    folder = market_files(f"year-{SIZE:g}", WHOLE_MARKET.scaled(SIZE))
    year = max(folder.glob("COTAHIST_A*"), key=lambda path: path.stat().st_size)
    rounds = [[_validate(year, code) for code in ({}, released_code())] for _ in range(ROUNDS)]
    (_, rows, ours), (_, _, theirs) = rounds[0]
    require(ours == theirs > 0, "other rows fail")
    times = [statistics.median(each[side][0] for each in rounds) for side in (0, 1)]
    work = f"Validation of {rows:,.0f} quotes"
    return Result(
        work, times[0], RELEASE, times[1], SLOWEST_AGAINST_RELEASE, "one row in 10,000 is bad"
    )


def _validate(file: Path, environment: dict[str, str]) -> list[float]:
    command = [sys.executable, "-P", "-c", _VALIDATE, str(file)]
    return [*map(float, subprocess.check_output(command, env=os.environ | environment).split())]
