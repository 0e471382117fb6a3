"""Finds the dates on which a stage's stored cells are not simply the possible ones, all fresh.

Each date is compared by its number of keys and a hash of them, inside DuckDB. So the planner
handles the cells of a few dates, however many years are stored.
"""

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.tasks.warehouse.statements import execute

_DIGEST = "count(*) AS keys, bit_xor(hash(key)) AS digest"
_NOT_STORED = pl.DataFrame(schema={"key": pl.String, "date": pl.Date, "is_fresh": pl.Boolean})


class Ledger:
    """It must not outlive a change to the stored cells."""

    def __init__(self, connection: DuckDBPyConnection) -> None:
        self._connection = connection
        self._stored = execute(
            connection, f"SELECT stage, date, {_DIGEST} FROM internal.cells GROUP BY ALL"
        )
        self._not_fresh = execute(
            connection, "SELECT DISTINCT stage, date FROM internal.cells WHERE state <> 'fresh'"
        )
        self._possible: list[tuple[pl.DataFrame, pl.DataFrame]] = []  # cells, and their digests

    def unsettled(self, stage: str, cells: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
        """On those dates: the possible `cells`, and key, date and is_fresh of the stored ones."""
        digests = self._stored.filter(stage=stage).drop("stage")
        both = pl.concat([self._digests(cells), digests])
        dates = pl.concat(
            [both.filter(both.is_unique())["date"], self._not_fresh.filter(stage=stage)["date"]]
        ).unique()
        possible = cells.filter(pl.col("date").is_in(dates.implode()))
        if not digests["date"].is_in(dates.implode()).any():
            return possible, _NOT_STORED
        stored = execute(
            self._connection,
            "SELECT key, date, state = 'fresh' AS is_fresh FROM internal.cells "
            "WHERE stage = ? AND date IN (FROM dates)",
            [stage],
            dates=dates.to_frame(),
        )
        return possible, stored

    def _digests(self, cells: pl.DataFrame) -> pl.DataFrame:
        for known, digests in self._possible:
            if known is cells:
                return digests
        sql = f"SELECT date, {_DIGEST} FROM possible GROUP BY ALL"
        digests = execute(self._connection, sql, possible=cells.select("key", "date"))
        self._possible.append((cells, digests))
        return digests
