"""Small pieces of DuckDB usage that the loader and the engine share."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import duckdb
import polars as pl
from duckdb import DuckDBPyConnection

_WRITE = re.compile(r"\s*(INSERT|UPDATE|DELETE)\b")


@contextmanager
def transaction(connection: DuckDBPyConnection) -> Iterator[None]:
    connection.begin()
    try:
        yield
    except BaseException:
        with suppress(duckdb.Error):  # after a failed write, the first error is the one to show
            connection.rollback()
        raise
    connection.commit()


def execute(
    connection: DuckDBPyConnection, sql: str, parameters: Any = None, **frames: pl.DataFrame
) -> pl.DataFrame:
    """Run a statement that may name each of `frames` as a table, and return its rows, if any."""
    for name, frame in frames.items():
        # Through Arrow, so that DuckDB filters the rows itself and never calls back into polars.
        connection.register(name, frame.to_arrow())
    try:
        if _WRITE.match(sql) and "RETURNING" not in sql.upper():
            # A relation would run a second statement only to read the count back.
            return pl.DataFrame({"Count": connection.execute(sql, parameters).fetchall()[-1]})
        result = connection.sql(sql, params=parameters)
        return pl.DataFrame() if result is None else result.pl()
    finally:
        for name in frames:
            with suppress(duckdb.Error):  # an aborted transaction refuses even this
                connection.unregister(name)


def insert(connection: DuckDBPyConnection, table: str, rows: pl.DataFrame) -> None:
    """Append `rows`, matching columns by name."""
    if not rows.is_empty():
        # Each chunk would end in a part-filled row group, which a checkpoint then writes again.
        rows = rows.rechunk()
        # DuckDB finds the variable by its name, in half the time that registering it takes.
        rows_to_insert = rows.to_arrow()  # noqa: F841
        connection.execute(f"INSERT INTO {table} BY NAME FROM rows_to_insert")


def columns_of(connection: DuckDBPyConnection, table: str) -> list[str]:
    return connection.sql(f"FROM {table} LIMIT 0").columns


def fingerprint_changed(connection: DuckDBPyConnection, name: str, fingerprint: str) -> bool:
    """Store `fingerprint` under `name`, and say whether another one, or none, was there."""
    return bool(changed_fingerprints(connection, {name: fingerprint}))


def changed_fingerprints(connection: DuckDBPyConnection, wanted: Mapping[str, str]) -> set[str]:
    """Store each fingerprint under its name, and give the names that had another one, or none."""
    stored = connection.execute("SELECT name, fingerprint FROM internal.fingerprints").fetchall()
    changed = sorted(wanted.items() - set(stored))
    if changed:
        names, fingerprints = map(list, zip(*changed, strict=True))
        connection.execute("DELETE FROM internal.fingerprints WHERE name IN ?", [names])
        connection.execute(
            "INSERT INTO internal.fingerprints SELECT unnest(?), unnest(?)", [names, fingerprints]
        )
    return {name for name, _ in changed}
