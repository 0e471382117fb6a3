"""A million lines of COTAHIST, against the b3cotahist package."""

import dataclasses
import datetime as dt
import json
import math
import os
import statistics
import subprocess
import sys
import zipfile
from pathlib import Path

from benchmarks.common import ROUNDS, WORK, Result, market_files, medians, require
from gregas.tasks.settings import Settings
from gregas.tasks.sources.detect import read_file
from gregas.tasks.sources.records import ReadOptions
from gregas.tasks.sources.synthetic.shapes import WHOLE_MARKET

# b3cotahist pins an older polars, so it has a folder and a process of its own.
_PEER_FOLDERS = os.pathsep.join(str(each / "b3cotahist") for each in (Path(sys.prefix), WORK))
_PEER = """
import json, sys, time
import b3cotahist
read = b3cotahist.read_zip if sys.argv[1].endswith("ZIP") else b3cotahist.read_txt
timings = []
for _ in range(int(sys.argv[2])):
    rows = None
    start = time.perf_counter()
    rows = read(sys.argv[1])
    timings.append(time.perf_counter() - start)
strikes = rows.PRECO_DE_EXERCICIO[rows.TIPO_DE_MERCADO.astype(str).str.startswith("OPCOES")]
print(json.dumps([timings, len(rows), len(strikes), float(strikes.sum())]))
"""


def peer_parse(path: Path, rounds: int) -> tuple[float, int, int, float]:
    """b3cotahist's median seconds, with its rows, its option rows and their sum of strikes."""
    done = subprocess.run(
        [sys.executable, "-c", _PEER, path, str(rounds)],
        env=os.environ | {"PYTHONPATH": _PEER_FOLDERS},
        stdout=subprocess.PIPE,
        check=True,
    )
    timings, rows, options, strikes = json.loads(done.stdout)
    return statistics.median(timings), rows, options, strikes


def prepare() -> Path:
    shape = dataclasses.replace(WHOLE_MARKET, last=dt.date(2025, 4, 2), history_days=0)
    return next(market_files("million", shape).glob("COTAHIST_A2025*"))


def measure() -> list[Result]:
    archive = prepare()
    with zipfile.ZipFile(archive) as opened:
        text = Path(opened.extract(opened.namelist()[0], WORK))
    return [_measure(text, "text"), _measure(archive, "zip")]


def _measure(path: Path, form: str) -> Result:
    parsed = read_file(path, ReadOptions(), Settings())
    our_times, peer_times = [], []
    for _ in range(ROUNDS):  # in turns, so that a busy moment hits both alike
        our_times += medians(3, lambda: read_file(path, ReadOptions(), Settings()))
        peer, rows, options, strikes = peer_parse(path, 3)
        peer_times.append(peer)
    ours, peer = statistics.median(our_times), statistics.median(peer_times)
    quotes = parsed.frames["option_quotes"]
    require((rows, options) == (parsed.rows_read, quotes.height), f"{rows} rows, {options} options")
    require(math.isclose(strikes, quotes["strike"].sum(), rel_tol=1e-6), "sums of strikes")
    note = f"{rows / ours / 1e6:.1f} million lines/s; same counts and strikes"
    return Result(f"Parse {rows:,} COTAHIST lines, {form}", ours, "b3cotahist", peer, 10, note)
