"""Remembers the option series that a corporate event moved onto a basket of shares."""

from collections.abc import Sequence

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.tasks.warehouse.statements import execute, insert

_TABLE = "internal.basket_options"


def store_baskets(
    connection: DuckDBPyConnection,
    series: pl.DataFrame | None,
    load_id: int,
    superseded: Sequence[int],
) -> None:
    """Store a file's series in place of those of the same days, and of the `superseded` loads."""
    if superseded:
        execute(
            connection, f"DELETE FROM {_TABLE} WHERE list_contains(?, load_id)", [list(superseded)]
        )
    if series is not None and series.height:
        days = series.select("date").unique()
        execute(connection, f"DELETE FROM {_TABLE} WHERE date IN (FROM days)", days=days)
        insert(connection, _TABLE, series.with_columns(load_id=load_id))
