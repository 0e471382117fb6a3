"""A whole-market year from its zip to published backtests, against b3cotahist only parsing it."""

import os
import statistics
from collections.abc import Iterator
from pathlib import Path

from benchmarks.common import Result, gregas, market_files, new_home, require
from benchmarks.parse import peer_parse
from gregas.tasks.home import Home
from gregas.tasks.sources.synthetic.shapes import WHOLE_MARKET
from gregas.tasks.warehouse.published import connect

ROUNDS = int(os.environ.get("GREGAS_BENCHMARK_ROUNDS", "3"))
SPAN = ("--offline", "--from", WHOLE_MARKET.first, "--to", WHOLE_MARKET.last)
SCOPES = (
    ("published VaR methods", ("--stage", "published_var"), 5),
    ("every stage", (), 30),
)


def measure() -> Iterator[Result]:
    for name, size in (("tenth", 0.1), ("whole", 1.0)):
        yield from _measure(name, market_files(name, WHOLE_MARKET.scaled(size)))


def _measure(name: str, folder: Path) -> Iterator[Result]:
    year = next(folder.glob(f"COTAHIST_A{WHOLE_MARKET.last.year}*"))
    history = new_home("history")  # earlier closes, rates and dividends are there already
    gregas(history, "load", *sorted(set(folder.iterdir()) - {year}))
    peer, lines, options, _ = peer_parse(year, ROUNDS)
    for scope, flags, times in SCOPES:
        rounds = []
        for _ in range(ROUNDS):
            home = new_home(name, like=history)
            rounds.append((gregas(home, "load", year), gregas(home, "run", *SPAN, *flags)))
        published = Home.find(home)
        with connect(published) as connection:
            ((priced, tested),) = connection.sql(
                "SELECT (SELECT count(*) FROM option_analytics), count(*) FROM var_backtests"
            ).fetchall()
        require(priced == options and tested, f"{priced} of {options} options, {tested} backtests")
        load, run = (
            statistics.median(each.seconds for each in step) for step in zip(*rounds, strict=True)
        )
        peak = max(each.peak_gb for steps in rounds for each in steps)
        size = published.published.stat().st_size / 1e9
        note = f"load {load:.0f} s, run {run:.0f} s; peak {peak:.1f} GB; database {size:.2f} GB"
        work = f"One year, {name} market ({lines:,} lines), {scope}"
        yield Result(work, load + run, "b3cotahist's parse", peer, 1 / times, note)
