"""The progress of the paper's study as one checkpoint, since its sets advance together."""

import datetime as dt

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from gregas.quant.backtest.tally import Tally
from gregas.quant.paper_portfolios.progress import NO_PROGRESS, Progress
from gregas.tasks.summaries import checkpoints
from gregas.tasks.summaries.checkpoints import Checkpoint

_KEY = "all sets"


def load_progress(
    connection: DuckDBPyConnection, summary: str, stamp: str, changed_since: dt.date
) -> tuple[Progress, str]:
    """The stored progress, if it ends by `changed_since`, and the digest stored with it."""
    stored = checkpoints.resume(connection, summary, [_KEY], stamp).get(_KEY)
    if stored is None or changed_since < stored.before:
        return NO_PROGRESS, ""
    digest, sums, names, *packed = checkpoints.unpack(stored.state)
    tallies = (Tally.from_bytes(each.tobytes()) for each in packed)
    by_name = dict(zip(names.tolist(), tallies, strict=True))
    return Progress(stored.before, by_name, pl.read_ipc(sums.tobytes())), str(digest)


def store_progress(
    connection: DuckDBPyConnection, summary: str, stamp: str, progress: Progress, digest: str
) -> None:
    state = checkpoints.pack(
        np.array(digest),
        progress.score_sums.write_ipc(None, compression="zstd").getvalue(),
        np.array(list(progress.tallies)),
        *(each.to_bytes() for each in progress.tallies.values()),
    )
    checkpoints.store(connection, summary, stamp, {_KEY: Checkpoint(progress.before, state)})
