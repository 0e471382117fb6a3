"""What a summary has worked out from the rows before some date, kept so that it need not reread.

A checkpoint is a cache: deleting one costs time and changes no result.
"""

import datetime as dt
import io
from typing import Any, NamedTuple

import numpy as np
import polars as pl
import pyarrow as pa
from duckdb import DuckDBPyConnection
from numpy.typing import NDArray

from gregas.tasks.warehouse.statements import insert

TABLE = "internal.backtest_tallies"
# Outcomes and corrected files keep changing the latest days, so a checkpoint ends before them.
UNSETTLED = dt.timedelta(days=14)
_CODEC, _SIZE_BYTES = "zstd", 8
_OWN = "summary = $summary AND list_contains($keys, underlying)"


class Checkpoint(NamedTuple):
    before: dt.date
    state: bytes


def resume(
    connection: DuckDBPyConnection, summary: str, keys: list[str], stamp: str
) -> dict[str, Checkpoint]:
    """The checkpoints of `keys` that were stored under `stamp`, and whose rows are unchanged."""
    own = {"summary": summary, "keys": keys}
    connection.execute(
        f"""DELETE FROM {TABLE} AS stored WHERE {_OWN} AND (layout <> $stamp OR EXISTS (
            SELECT 1 FROM internal.summaries_due AS due
            WHERE due.summary = $summary AND due.key = stored.underlying
                AND (due.since IS NULL OR due.since < stored.before)))""",
        own | {"stamp": stamp},
    )
    found = connection.execute(f"SELECT underlying, before, tally FROM {TABLE} WHERE {_OWN}", own)
    return {key: Checkpoint(before, state) for key, before, state in found.fetchall()}


def store(
    connection: DuckDBPyConnection, summary: str, stamp: str, checkpoints: dict[str, Checkpoint]
) -> None:
    if not checkpoints:
        return
    connection.execute(
        f"DELETE FROM {TABLE} WHERE {_OWN}", {"summary": summary, "keys": list(checkpoints)}
    )
    rows = [(summary, key, stamp, *checkpoint) for key, checkpoint in checkpoints.items()]
    columns = ["summary", "underlying", "layout", "before", "tally"]
    insert(connection, TABLE, pl.DataFrame(rows, columns, orient="row"))


def forget(connection: DuckDBPyConnection, summary: str) -> None:
    connection.execute(f"DELETE FROM {TABLE} WHERE summary = ?", [summary])


def pack(*parts: NDArray[Any] | bytes | int) -> bytes:
    stream = io.BytesIO()
    for part in parts:
        np.save(stream, np.frombuffer(part, np.uint8) if isinstance(part, bytes) else part)
    size = stream.tell().to_bytes(_SIZE_BYTES)
    return size + bytes(pa.compress(stream.getbuffer(), _CODEC))


def unpack(state: bytes) -> list[NDArray[Any]]:
    """The parts given to `pack`, each as an array."""
    size = int.from_bytes(state[:_SIZE_BYTES])
    stream, parts = io.BytesIO(pa.decompress(state[_SIZE_BYTES:], size, _CODEC)), []
    while stream.tell() < size:
        parts.append(np.load(stream))
    return parts
