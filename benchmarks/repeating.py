"""Makes years of warehouse from one computed month, by repeating its rows on earlier dates.

The copies have the number and the layout of real rows, and no meaning. In all but the latest year,
the numbers of single options are rounded, which halves the disk that the benchmark needs.
"""

import datetime as dt

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from gregas.quant.markets import B3
from gregas.tasks.engine import catalog
from gregas.tasks.engine.staleness import mark_stale
from gregas.tasks.engine.surveyor import Surveyor
from gregas.tasks.warehouse.database import Warehouse
from gregas.tasks.warehouse.inputs import INPUTS
from gregas.tasks.warehouse.statements import execute, insert, transaction

_DAILY_INPUTS = ("option_quotes", "prices", "futures", "curve_vertices")
_MONTHS_AT_ONCE = 4
_EXACT_MONTHS = 12


def repeat_month(warehouse: Warehouse, month: dt.date, months: int) -> None:
    """Give every series that many months, up to `month`. It goes on from what is there."""
    connection = warehouse.connection
    tables = {
        **{name: (INPUTS[name].key_column, "date", "true") for name in _DAILY_INPUTS},
        "internal.input_days": ("table_name, key", "date", f"table_name IN {_DAILY_INPUTS}"),
        **{
            table: (stage.key_column, stage.date_column, "true")
            for stage in catalog.stages().values()
            for table in stage.writes
        },
    }
    for table, (key, date, wanted) in tables.items():
        firsts = execute(
            connection, f"SELECT {key}, min({date}) AS since FROM {table} GROUP BY ALL"
        )
        in_month = f"date_trunc('month', {date}) = '{month}' AND {wanted}"
        rows = execute(connection, f"FROM {table} WHERE {in_month}")
        rows = rows.join(firsts, on=key.split(", ")).sort(date, *key.split(", "))
        for latest in range(1, months, _MONTHS_AT_ONCE):
            ages = range(latest, min(latest + _MONTHS_AT_ONCE, months))
            copies = pl.concat(_copy(rows, date, month, age) for age in reversed(ages))
            if not copies.is_empty():
                with transaction(connection):
                    insert(connection, table, copies)
                    _make_summaries_due(connection)
    settle(warehouse, month)


def settle(warehouse: Warehouse, month: dt.date) -> None:
    """Take every result before `month` as computed."""
    connection, settings = warehouse.connection, warehouse.settings
    mark_stale(connection, settings)
    surveyor = Surveyor(connection, settings)
    for name, stage in catalog.stages(settings).items():
        earlier = "FROM internal.cells WHERE stage = ? AND date < ?"
        fresh = execute(
            connection, f"SELECT key, date {earlier} AND state = 'fresh'", [name, month]
        )
        cells = surveyor.cells(stage).filter(pl.col("date") < month).drop("weight")
        if fresh.height == cells.height:
            continue
        with transaction(connection):
            connection.execute(f"DELETE {earlier}", [name, month])
            states = cells.sort("date", "key").with_columns(
                stage=pl.lit(name), state=pl.lit("fresh")
            )
            insert(connection, "internal.cells", states)


def _copy(rows: pl.DataFrame, date: str, month: dt.date, age: int) -> pl.DataFrame:
    """The rows `age` months earlier, session for session, for the series that start later."""
    source, target = _sessions(month, 0), _sessions(month, age)
    count = min(source.size, target.size)
    moved = pl.col(date).replace_strict(
        pl.Series(source[:count]), pl.Series(target[:count]), default=None
    )
    others = pl.selectors.date().exclude(date, "since") + (target[0] - source[0]).item()
    copy = rows.filter(moved < pl.col("since")).with_columns(moved, others).drop("since")
    if age >= _EXACT_MONTHS and "expiry" in copy:
        return copy.with_columns(pl.selectors.float().round(2))
    return copy


def _sessions(month: dt.date, age: int) -> np.ndarray:
    start = np.datetime64(month, "M") - age
    return B3.sessions(start.astype("M8[D]"), (start + 1).astype("M8[D]") - 1)


def _make_summaries_due(connection: DuckDBPyConnection) -> None:
    connection.execute("DELETE FROM internal.fingerprints WHERE name LIKE 'Summary:%'")
