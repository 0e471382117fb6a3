"""`gregas sql`, against Python importing duckdb to run the same query."""

import subprocess
import sys

from benchmarks.common import WORK, Result, gregas, gregas_command, medians, require

QUERY = "FROM var_backtests"
_PEER = """
import duckdb, sys
duckdb.connect(sys.argv[1], read_only=True).sql(sys.argv[2]).show(max_width=100_000, max_rows=60)
"""


def measure() -> list[Result]:
    home = WORK / "home-demo"
    if not (home / "gregas.duckdb").exists():
        gregas(home, "demo")

    def ours() -> bytes:
        return subprocess.check_output(gregas_command(home, "sql", QUERY))

    def peer() -> bytes:
        return subprocess.check_output([sys.executable, "-c", _PEER, home / "gregas.duckdb", QUERY])

    require(ours() == peer(), "the two print different tables")
    our_time, peer_time = medians(15, ours, peer)
    work = f'`gregas sql "{QUERY}"` on the demo'
    return [Result(work, our_time, "Python with duckdb", peer_time, 1 / 2, "same output")]
