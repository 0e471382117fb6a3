"""A whole-market year from its zip to published backtests, against b3cotahist only parsing it."""

import shutil
import statistics
from collections.abc import Iterator
from pathlib import Path

from benchmarks.common import (
    ROUNDS,
    SIZE,
    WORK,
    Result,
    gregas,
    market_files,
    new_home,
    require,
)
from benchmarks.parse import peer_parse
from gregas.tasks.home import Home
from gregas.tasks.sources.synthetic.shapes import WHOLE_MARKET
from gregas.tasks.warehouse.published import connect

SPAN = ("--offline", "--from", WHOLE_MARKET.first, "--to", WHOLE_MARKET.last)
SCOPES = (
    ("published VaR methods", ("--stage", "published_var"), 5),
    ("every stage", (), 12),
)


def prepare() -> tuple[Path, Path]:
    """The year's zip, and a home that holds the earlier closes, the rates and the dividends."""
    folder = market_files(f"year-{SIZE:g}", WHOLE_MARKET.scaled(SIZE))
    year = next(folder.glob(f"COTAHIST_A{WHOLE_MARKET.last.year}*"))
    history = WORK / f"home-history-{SIZE:g}"
    gregas(history, "load", *sorted(set(folder.iterdir()) - {year}))
    return year, history


def measure() -> Iterator[Result]:
    year, history = prepare()
    peers, loads, runs = [], [], {scope: [] for scope, _, _ in SCOPES}
    sizes = {}
    for _ in range(ROUNDS):  # in turns, so that a busy moment hits both alike
        peer, lines, options, _ = peer_parse(year, 3)
        peers.append(peer)
        loaded = new_home("loaded", like=history)
        loads.append(gregas(loaded, "load", year))
        for scope, flags, _ in SCOPES:
            home = new_home("year", like=loaded)
            runs[scope].append(gregas(home, "run", *SPAN, *flags))
            sizes[scope] = _checked_size(Home.find(home), options)
    for name in ("loaded", "year"):
        shutil.rmtree(WORK / f"home-{name}")
    peer = statistics.median(peers)
    load = statistics.median(each.seconds for each in loads)
    for scope, _, times in SCOPES:
        run = statistics.median(each.seconds for each in runs[scope])
        peak = max(each.peak_gb for each in (*loads, *runs[scope]))
        note = f"load {load:.0f} s, run {run:.0f} s; peak {peak:.1f} GB; {sizes[scope]:.2f} GB"
        work = f"One year, {SIZE:g} of the market ({lines:,} lines), {scope}"
        yield Result(work, load + run, "b3cotahist's parse", peer, 1 / times, f"{note} stored")


def _checked_size(home: Home, options: int) -> float:
    with connect(home) as connection:
        ((priced, tested),) = connection.sql(
            "SELECT (SELECT count(*) FROM option_analytics), count(*) FROM var_backtests"
        ).fetchall()
    require(priced == options and tested, f"{priced} of {options} options, {tested} backtests")
    return home.published.stat().st_size / 1e9
