"""The summaries alone, on the whole market: one new day on ten years against one, and a year's.

A tenth of the market is computed for a year, and its forecasts and weekly returns are repeated
under other names and earlier dates. Each measurement runs in a process of its own. The ten years
take 11 GB of disk; GREGAS_BENCHMARK_COPIES=1 measures a tenth of the market instead.
"""

import datetime as dt
import json
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from duckdb import DuckDBPyConnection

from benchmarks import summary_timing
from benchmarks.common import Result, gregas, market_files, new_home, released_code
from gregas.tasks.engine import catalog
from gregas.tasks.home import Home
from gregas.tasks.session import open_warehouse
from gregas.tasks.sources.synthetic.shapes import WHOLE_MARKET
from gregas.tasks.warehouse.statements import columns_of

COPIES = int(os.environ.get("GREGAS_BENCHMARK_COPIES", "10"))
# A week counts as changed, so that the day ends both a weekly return and a monthly expiry.
LAST_WEEK = str(WHOLE_MARKET.last - dt.timedelta(days=7))
SUMMARIES = ("var_backtests", "paper_portfolios", "study_findings")
STAGES = ("published_var", "model_var", "option_returns", "marked_pnl", "volatility_regimes")
TABLES = (
    *("internal.var_sample", "internal.published_var", "internal.model_var", "option_marked_pnl"),
    *("volatility_regimes", "internal.option_weeks", "internal.straddle_weeks"),
    *("internal.cells", "internal.input_days"),
)
_DATES = {"date", "start_date", "expiry"}
# Whole weeks, and no fewer days than a year has, so that no date is there twice.
_YEAR = 371


def measure() -> Iterator[Result]:
    seed = new_home("summaries-seed")
    gregas(seed, "load", market_files("tenth", WHOLE_MARKET.scaled(0.1)))
    stages = [word for name in STAGES for word in ("--stage", name)]
    gregas(seed, "run", "--offline", "--from", WHOLE_MARKET.first, *stages)
    one, size = repeated(seed, 1), f"{COPIES / 10:g} of the market"
    ours, theirs = (_timed(one, "all", *SUMMARIES, environment=it) for it in ({}, released_code()))
    note = f"{ours['cpu_seconds']:.1f} s of CPU ({theirs['cpu_seconds']:.1f} s)"
    work = f"The summaries of one year, {size}"
    yield Result(work, ours["seconds"], "the release", theirs["seconds"], 2, note)
    ten = repeated(seed, 10)
    for name in SUMMARIES:
        short, long = (_timed(home, LAST_WEEK, name) for home in (one, ten))
        note = f"peak {long['peak_gb']:.2f} GB ({short['peak_gb']:.2f} on one year)"
        work = f"One new day of {name} on ten years, {size}"
        yield Result(work, long["seconds"], "the same on one year", short["seconds"], 1 / 1.3, note)


def repeated(seed: Path, years: int) -> Path:
    """A home with the seed's rows repeated, and its summaries brought up to date."""
    home = new_home(f"summaries-{years}", like=seed)
    with open_warehouse(Home.find(home)) as warehouse:
        connection = warehouse.connection
        for table in TABLES:
            _repeat(connection, table, years)
        connection.execute(
            "INSERT INTO instruments SELECT instruments.* REPLACE (ticker || copy AS ticker) "
            "FROM instruments, range(1, ?) AS copies (copy)",
            [COPIES],
        )
        for summary in catalog.summaries():
            if summary.name in SUMMARIES:
                summary.refresh(
                    connection,
                    warehouse.settings,
                    summary_timing.make_due(connection, summary.name, None),
                )
                connection.execute("DELETE FROM internal.summaries_due")
    return home


def _repeat(connection: DuckDBPyConnection, table: str, years: int) -> None:
    """In date order, as daily runs would have stored them."""
    columns = columns_of(connection, table)
    key = "key" if "key" in columns else "underlying"
    renamed = f"{key} || coalesce(nullif(copy, 0)::VARCHAR, '') AS {key}"
    connection.execute(f"CREATE OR REPLACE TEMP TABLE seed AS FROM {table}")
    connection.execute(f"DELETE FROM {table}")
    for back in reversed(range(years)):
        shifted = [f"{name} - {back * _YEAR} AS {name}" for name in columns if name in _DATES]
        connection.execute(
            f"INSERT INTO {table} SELECT seed.* REPLACE ({', '.join([renamed, *shifted])}) "
            f"FROM seed, range({COPIES}) AS copies (copy) "
            f"WHERE date >= '{WHOLE_MARKET.first}' ORDER BY date, copy, seed.rowid"
        )


def _timed(
    home: Path, since: str, *names: str, environment: dict[str, str] | None = None
) -> dict[str, float]:
    command = [sys.executable, summary_timing.__file__, str(Home.find(home).writer), since, *names]
    return json.loads(subprocess.check_output(command, env={**os.environ, **(environment or {})}))
