"""A renamed ticker inherits its history: reading it also gives the rows of its earlier names.

Nothing is copied, so a correction under the old name reaches the new one like any other.

Earlier results stay under the old name, and the change of implied volatility on the day of the
rename is lost.
"""

from collections.abc import Callable, Sequence

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.quant import renames
from gregas.tasks.engine import spans

# Tables that describe the underlying itself. Those of single contracts stay under their own name.
INHERITED = frozenset(
    {"prices", "garch_vols", "risk_factors", "vol_surfaces"}
    | {"internal.surface_evidence", "internal.var_errors"}
)
_NO_LINEAGE = renames.LINEAGE.to_frame()


def lineage(connection: DuckDBPyConnection) -> pl.DataFrame:
    """The `renames.lineage` of the stored renames."""
    stored = connection.sql("FROM renames").pl()
    return _NO_LINEAGE if stored.is_empty() else renames.lineage(stored)


def read_inherited(
    connection: DuckDBPyConnection,
    table: str,
    keys: Sequence[str],
    columns: tuple[str, str],
    read: Callable[[Sequence[str]], pl.DataFrame],
) -> pl.DataFrame:
    """`read(keys)`, and the earlier names' rows on the dates for which a key has none of its own.

    `columns` are the table's key and date, which the rows must have.
    """
    names = lineage(connection) if table in INHERITED else _NO_LINEAGE
    if names.is_empty():
        return read(keys)
    names = names.filter(pl.col("key").is_in(keys))
    rows = renames.with_inherited_rows(read([*keys, *names["earlier"]]), names, *columns)
    return rows.filter(pl.col(columns[0]).is_in(keys))


def with_earlier_names(
    connection: DuckDBPyConnection, table: str, read: pl.DataFrame
) -> pl.DataFrame:
    """The spans of `table` that are needed in order to read these."""
    return _with_kin(connection, table, read, "key", "earlier")


def with_later_names(
    connection: DuckDBPyConnection, table: str, changed: pl.DataFrame
) -> pl.DataFrame:
    """The spans of `table` that read differently once these have changed."""
    return _with_kin(connection, table, changed, "earlier", "key")


def _with_kin(
    connection: DuckDBPyConnection, table: str, given: pl.DataFrame, own: str, other: str
) -> pl.DataFrame:
    if table not in INHERITED or (names := lineage(connection)).is_empty():
        return given
    kin = given.join(names.select("until", key=own, kin=other), on="key")
    kin = kin.with_columns(key="kin", last=pl.min_horizontal("last", "until"))
    return spans.merge(given, kin.filter(pl.col("first") <= pl.col("last")).select(given.columns))
