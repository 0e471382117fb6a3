"""Stored rows that an earlier version of a file gave, and that the new version lacks."""

from collections.abc import Sequence

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.quant.futures import DI1
from gregas.tasks.sources.records import conform
from gregas.tasks.warehouse.inputs import InputTable
from gregas.tasks.warehouse.statements import execute

# Such rows follow the futures or the quotes that they come from.
_IS_DERIVED = {
    "curve_vertices": f"curve = '{DI1}' "
    "AND load_id IN (SELECT load_id FROM validations WHERE table_name = 'futures')",
    "dividends": "origin = 'inferred'",
    "splits": "origin = 'inferred'",
}


def leftovers(
    connection: DuckDBPyConnection,
    table: InputTable,
    rows: pl.DataFrame | None,
    versions: Sequence[int],
) -> pl.DataFrame:
    """Rowid, key, date and load_id of what `versions` stored and `rows` do not restate."""
    if rows is None:
        rows = conform(table.name, pl.DataFrame(schema={"line": pl.Int64}))
    same = " AND ".join(f"stored.{name} IS NOT DISTINCT FROM kept.{name}" for name in table.grain)
    return execute(
        connection,
        f"SELECT stored.rowid, {table.key_column} AS key, {table.date_column} AS date, load_id "
        f"FROM {table.name} AS stored ANTI JOIN kept ON {same} "
        "WHERE load_id >= ? AND load_id IN (FROM versions) "
        f"AND NOT ({_IS_DERIVED.get(table.name, 'false')})",
        [min(versions)],
        kept=rows.select(table.grain),
        versions=pl.DataFrame({"load_id": versions}),
    )
