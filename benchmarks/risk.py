"""`gregas risk` against `gregas sql "select 1"`, and a second `client.risk` against `risk()`."""

import os
import subprocess
import sys
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.common import WORK, Result, gregas, gregas_command, medians, released_code, require
from gregas.tasks.home import Home
from gregas.tasks.warehouse.published import connect

# Positions, and how many times the query's time they may take.
TARGETS = {50: 12, 2000: 40}
SECOND_CALL_RELEASE, SECOND_CALL_TARGET, ROUNDS = "f4bccbb", 5, 7
# It answers each line, the path of a book, with a figure whose method both codes share.
_SESSION = """
import sys, gregas
if hasattr(gregas, "open"):
    risk = gregas.open(sys.argv[1]).risk
else:
    from gregas.tasks import what_if
    risk = lambda book: what_if.risk(book, home=sys.argv[1])
for line in sys.stdin:
    print(risk(line.strip()).var.filter(method="delta")["var"].sum(), flush=True)
"""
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


def second_calls(home: Path, book: Path) -> list[Result]:
    """Each side has answered for `book` once. Both then get it again, and get changed ones."""
    rows = pl.read_csv(book)
    laps = range(1, ROUNDS + 1)
    cases = {
        "the same book": [rows for _ in laps],
        "other quantities": [rows.with_columns(pl.col("quantity") + lap) for lap in laps],
        "one position fewer": [rows.filter(pl.row_index() != lap) for lap in laps],
    }
    with ExitStack() as stack:
        ours, peer = (
            stack.enter_context(
                subprocess.Popen(
                    [sys.executable, "-P", "-c", _SESSION, home],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    text=True,
                    env=os.environ | environment,
                )
            )
            for environment in ({}, released_code(SECOND_CALL_RELEASE))
        )

        def ask(session: subprocess.Popen) -> None:
            print(path, file=session.stdin, flush=True)
            sums.append(float(session.stdout.readline()))

        path, sums, results = WORK / "book-tried.csv", [], []
        rows.write_csv(path)
        ask(ours), ask(peer)
        for name, books in cases.items():
            timings = []
            for each in books:
                each.write_csv(path)
                timings.append(medians(1, partial(ask, ours), partial(ask, peer)))
                require(sums[-1] > 0 and np.isclose(*sums[-2:], rtol=1e-9), "the VaRs differ")
            now, before = np.median(timings, axis=0)
            work = f"A second `client.risk` on {rows.height} positions: {name}"
            theirs, note = f"`risk()` of {SECOND_CALL_RELEASE}", "from a file, with every table"
            results.append(Result(work, now, theirs, before, SECOND_CALL_TARGET, note))
    return results


def measure() -> list[Result]:
    home = WORK / "home-demo"
    if not (home / "gregas.duckdb").exists():
        gregas(home, "demo")
    # The release cannot read a later format, so it writes the home that both sides read.
    released_home = WORK / f"home-demo-{SECOND_CALL_RELEASE}"
    if not (released_home / "gregas.duckdb").exists():
        gregas(released_home, "demo", environment=released_code(SECOND_CALL_RELEASE))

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
    return results + second_calls(released_home, write_book(released_home, 50))
