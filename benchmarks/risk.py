"""`gregas risk` on books of 50 and 2,000 positions, against `gregas sql "select 1"`."""

import subprocess
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.common import WORK, Result, gregas, gregas_command, medians, require
from gregas.tasks.home import Home
from gregas.tasks.warehouse.published import connect

# Positions, and how many times the query's time they may take.
TARGETS = {50: 12, 2000: 40}
_LIVE = """
SELECT ticker, expiry, underlying, type, strike FROM option_quotes
WHERE date = (SELECT max(date) FROM option_quotes) AND expiry > date ORDER BY ALL
"""


def write_book(home: Path, size: int) -> Path:
    """Random series of the last day. Where those run out, more at other strikes, by their terms."""
    with connect(Home.find(home)) as connection:
        live = connection.sql(_LIVE).pl().sample(fraction=1, shuffle=True, seed=size)
    laps = [
        live.with_columns(
            pl.col("ticker") + f"X{lap}" * (lap > 0), (pl.col("strike") * (1 + lap / 997)).round(2)
        )
        for lap in range(size // live.height + 1)
    ]
    quantities = np.random.default_rng(size).choice([-500, -200, -100, 100, 200, 500], size)
    path = WORK / f"book-{size}.csv"
    book = pl.concat(laps).head(size)
    book.with_columns(portfolio=pl.lit("random"), quantity=quantities).write_csv(path)
    return path


def measure() -> list[Result]:
    home = WORK / "home-demo"
    if not (home / "gregas.duckdb").exists():
        gregas(home, "demo")

    def output(*words: object) -> bytes:
        return subprocess.check_output(gregas_command(home, *words), stderr=subprocess.DEVNULL)

    results = []
    for size, multiple in TARGETS.items():
        book = write_book(home, size)
        rows = pl.read_csv(output("risk", book, "--format", "csv"))
        require(not rows["is_partial"].any() and rows["var"].max() > 0, "the book is not valued")
        ours, peer = medians(7, partial(output, "risk", book), partial(output, "sql", "select 1"))
        work = f"`gregas risk` on {size:,} positions of the demo"
        note = "six methods, contributions and all stress"
        results.append(Result(work, ours, '`gregas sql "select 1"`', peer, 1 / multiple, note))
    return results
