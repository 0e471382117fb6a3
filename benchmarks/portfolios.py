"""A daily run with a hundred unchanged portfolios, against the same run of format 9's release."""

import dataclasses
import shutil
import statistics
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.common import (
    ROUNDS,
    WORK,
    Result,
    Usage,
    gregas,
    market_files,
    new_home,
    released_code,
    require,
)
from gregas.tasks.home import Home
from gregas.tasks.sources.synthetic.shapes import DEMO
from gregas.tasks.warehouse.published import connect

PEER, PORTFOLIOS, NEW_DAYS = "f4bccbb", 100, 3
SHAPE = dataclasses.replace(DEMO, has_book=False, daily_files=NEW_DAYS, price_reports=0)
_LIVE_OPTIONS = """
SELECT date, ticker, underlying FROM option_quotes
WHERE date = (SELECT max(date) FROM option_quotes) AND expiry > ? ORDER BY ticker
"""


def prepare() -> list[Path]:
    """Homes of today's code and of the peer's, run up to the new days. They are kept."""
    folder, book = market_files("portfolios", SHAPE), WORK / "hundred-portfolios.csv"
    history = sorted(set(folder.iterdir()) - set(_new_days()))
    homes = [WORK / "hundred-portfolios", WORK / f"hundred-portfolios-{PEER}"]
    for home, environment in zip(homes, ({}, released_code(PEER)), strict=True):
        gregas(home, "load", *history, environment=environment)
        if not book.exists():
            _books(home).write_csv(book)
        gregas(home, "load", book, environment=environment)
        last = pl.read_csv(book)["date"][0]
        gregas(home, "run", "--offline", "--to", last, environment=environment)
    return homes


def measure() -> list[Result]:
    homes = [new_home(kept.name, like=kept) for kept in prepare()]
    sides = list(zip(homes, ({}, released_code(PEER)), strict=True))
    days = [[_run(day, *side) for side in sides] for day in _new_days()[:ROUNDS]]
    usages = list(zip(*days, strict=True))
    ours, theirs = (statistics.median(each.seconds for each in side) for side in usages)
    cpu = (f"{statistics.median(each.cpu_seconds for each in side):.3g} s" for side in usages)
    work = f"One new day with {PORTFOLIOS} unchanged portfolios, every stage and the report"
    note = f"each has two shares and four options, on the demo's market; CPU {' and '.join(cpu)}"
    return [Result(work, ours, PEER, theirs, 3, note)]


def _new_days() -> list[Path]:
    files = market_files("portfolios", SHAPE).glob("COTAHIST_D*")
    return sorted(files, key=_date_of)


def _date_of(file: Path) -> str:
    digits = file.stem.removeprefix("COTAHIST_D")[:8]
    return f"{digits[4:]}-{digits[2:4]}-{digits[:2]}"


def _books(home: Path) -> pl.DataFrame:
    with connect(Home(home)) as connection:
        options = connection.sql(_LIVE_OPTIONS, params=[SHAPE.last]).pl()
    random, rows = np.random.default_rng(0), []
    shares = sorted(set(options["underlying"]) - {"IBOV"})
    for number in range(PORTFOLIOS):
        held = [*random.choice(shares, 2, False), *random.choice(options["ticker"], 4, False)]
        rows += [
            (f"book {number}", options["date"][0], str(ticker), int(random.choice([-1, 1]) * size))
            for ticker, size in zip(held, 100 * random.integers(1, 50, len(held)), strict=True)
        ]
    return pl.DataFrame(rows, ["portfolio", "date", "ticker", "quantity"], orient="row")


def _run(day: Path, home: Path, environment: dict[str, str]) -> Usage:
    inbox = Home(home).inbox
    inbox.mkdir(exist_ok=True)
    shutil.copy2(day, inbox)  # With its old time, since a run waits for a new file to settle.
    words = "run", "--offline", "--report", "--to", _date_of(day)
    usage = gregas(home, *words, environment=environment)
    with connect(Home(home)) as connection:
        tested = "SELECT DISTINCT portfolio FROM hypothetical_backtests WHERE as_of = ?"
        count = len(connection.sql(tested, params=[_date_of(day)]).fetchall())
    require(count == PORTFOLIOS, f"{home.name} has {count} hypothetical backtests of the day")
    return usage
