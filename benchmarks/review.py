"""A daily run of a fund with its scenarios, limits and explanation, against one without them."""

import dataclasses
import datetime as dt
import shutil
import statistics
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.common import ROUNDS, WORK, Result, gregas, market_files, new_home, require
from gregas.tasks.home import Home
from gregas.tasks.sources.synthetic.shapes import DEMO
from gregas.tasks.warehouse.published import connect

SHARES, POSITIONS, NEW_DAYS = 20, 50, 3
SHAPE = dataclasses.replace(
    DEMO,
    first=dt.date(2025, 12, 15),
    history_days=520,
    stocks=SHARES,
    has_book=False,
    daily_files=NEW_DAYS,
    price_reports=0,
)
_WITHOUT = '[run]\nskip_stages = ["portfolio_scenarios", "portfolio_limits", "portfolio_explain"]'
_WITH = """
[stress.stated]
IBOV = "-8%"
DI = "+150bp"
[stress.past]
from = 2025-06-02
to = 2025-06-13
""" + "".join(
    f'[[risk_limits]]\nname = "{name}"\nmeasure = "{name}"\nmax = 1000\n'
    for name in ("var", "scenario", "delta", "vega", "dv01", "concentration", "days_to_liquidate")
)
_LIVE_OPTIONS = """
SELECT date, ticker, underlying FROM option_quotes
WHERE date = (SELECT max(date) FROM option_quotes) AND expiry > ? ORDER BY ticker
"""


def prepare() -> Path:
    """A home that is run up to the new days, without the review. It is kept."""
    home, book = WORK / "review-fund", WORK / "review-fund.csv"
    if not book.exists():
        gregas(home, "load", *sorted(set(market_files("review", SHAPE).iterdir()) - set(_days())))
        Home(home).settings_file.write_text(_WITHOUT)
        _fund(home).write_csv(book)
        gregas(home, "load", book)
    last = pl.read_csv(book)["date"][0]
    gregas(home, "run", "--offline", "--from", last, "--to", last)
    return home


def measure() -> list[Result]:
    kept = prepare()
    homes = [new_home(f"review-{side}", like=kept) for side in ("with", "without")]
    Home(homes[0]).settings_file.write_text(_WITH)
    days = np.array([[_run(day, home) for home in homes] for day in _days()[:ROUNDS]])
    for home, is_reviewed in zip(homes, (True, False), strict=True):
        with connect(Home(home)) as connection:
            for table in ("scenarios", "limits", "explain", "var_changes"):
                has_rows = len(connection.sql(f"FROM portfolio_{table}")) > 0
                require(has_rows == is_reviewed, f"portfolio_{table} is wrong in {home.name}")
    ours, theirs = map(statistics.median, days[..., 0].T)
    cpu = statistics.median(days[:, 0, 1] / days[:, 1, 1])
    work = f"One new day of a fund of {POSITIONS} positions, every stage"
    note = f"{cpu:.2f}x the CPU time; the market has only {SHARES} shares"
    return [Result(work, ours, "without the daily review", theirs, 1 / 1.2, note)]


def _days() -> list[Path]:
    return sorted(market_files("review", SHAPE).glob("COTAHIST_D*"))


def _fund(home: Path) -> pl.DataFrame:
    with connect(Home(home)) as connection:
        options = connection.sql(_LIVE_OPTIONS, params=[SHAPE.last]).pl()
    random = np.random.default_rng(0)
    held = [*sorted(set(options["underlying"]) - {"IBOV"}), "WING26", "DI1F27", "DI1F29"]
    held += list(random.choice(options["ticker"], POSITIONS - len(held), replace=False))
    sizes = random.integers(1, 50, POSITIONS) * random.choice([-100, 100, 100], POSITIONS)
    rows = pl.DataFrame({"ticker": map(str, held), "quantity": sizes})
    return rows.with_columns(portfolio=pl.lit("fund"), date=options["date"][0])


def _run(day: Path, home: Path) -> tuple[float, float]:
    """The seconds that it takes, and those of CPU."""
    Home(home).inbox.mkdir(exist_ok=True)
    shutil.copy(day, Home(home).inbox)
    date = dt.datetime.strptime(day.stem[10:18], "%d%m%Y").date()
    usage = gregas(home, "run", "--offline", "--from", date, "--to", date)
    return usage.seconds, usage.cpu_seconds
