"""Times summaries on a writer's database, and leaves it unchanged. Prints JSON.

The release runs this file as a script too, so it uses only what the release offers.
Arguments: the database, the date from which rows count as changed (or all), and the summaries.
"""

import json
import statistics
import sys
import time
from pathlib import Path

import duckdb

from gregas.tasks.settings import Settings
from gregas.tasks.stages import catalog

ROUNDS = 3


def make_due(connection: duckdb.DuckDBPyConnection, name: str, since: str | None) -> list[str]:
    due = connection.execute(
        "INSERT INTO internal.summaries_due SELECT DISTINCT ?, key, ?::DATE FROM internal.cells "
        "WHERE stage = 'published_var' RETURNING key",
        [name, since],
    )
    return sorted(key for (key,) in due.fetchall())


def _time(database: str, since: str, *names: str) -> dict[str, float]:
    settings, timings = Settings(), []
    summaries = [each for each in catalog.summaries() if each.name in names]
    with duckdb.connect(database, config={"memory_limit": f"{settings.run.memory_mb}MB"}) as opened:
        for _ in range(ROUNDS):
            opened.begin()
            if since == "all":
                opened.execute("DELETE FROM internal.backtest_tallies")
            due = [make_due(opened, it.name, None if since == "all" else since) for it in summaries]
            wall, cpu = time.perf_counter(), time.process_time()
            for summary, keys in zip(summaries, due, strict=True):
                summary.refresh(opened, settings, keys)
            timings.append((time.perf_counter() - wall, time.process_time() - cpu))
            opened.rollback()
    seconds, cpu_seconds = map(statistics.median, zip(*timings, strict=True))
    # Not from getrusage, whose peak starts at the parent's.
    peak = int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) / 2**20
    return {"seconds": seconds, "cpu_seconds": cpu_seconds, "peak_gb": peak}


if __name__ == "__main__":
    print(json.dumps(_time(*sys.argv[1:])))
