"""A renamed ticker inherits its history: reading it also gives the rows of its earlier names.

Nothing is copied, so a correction under the old name reaches the new one like any other.
"""

import datetime as dt
from collections.abc import Callable, Sequence

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.tasks.engine import spans

# Tables that describe the underlying itself. Those of single contracts stay under their own name.
INHERITED = frozenset(
    {"prices", "garch_vols", "risk_factors", "vol_surfaces"}
    | {"internal.surface_evidence", "internal.var_errors"}
)
_LINEAGE = pl.Schema({"key": pl.String, "earlier": pl.String, "until": pl.Date})
_NO_LINEAGE = _LINEAGE.to_frame()


def lineage(connection: DuckDBPyConnection) -> pl.DataFrame:
    """key, earlier, until: each new ticker, each earlier name and its last day, latest first."""
    renames = connection.execute(
        "SELECT old_ticker, new_ticker, date FROM renames ORDER BY date DESC, old_ticker"
    ).fetchall()
    if not renames:
        return _NO_LINEAGE
    rows = []
    for key in sorted({new for _, new, _ in renames}):
        name, since = key, dt.date.max
        for old, new, date in renames:
            if new == name and date < since:
                name, since = old, date
                rows.append((key, old, date - dt.timedelta(1)))
    return pl.DataFrame(rows, schema=_LINEAGE, orient="row")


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
    rows = read(keys)
    if table not in INHERITED:
        return rows
    key, date = columns
    for new, old, until in (each for each in lineage(connection).iter_rows() if each[0] in keys):
        earlier = read([old]).filter(pl.col(date) <= until).with_columns(pl.lit(new).alias(key))
        rows = pl.concat([rows, earlier.join(rows, on=[key, date], how="anti")])
    return rows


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
