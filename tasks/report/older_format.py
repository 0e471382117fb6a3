"""Lets the report read a warehouse that an earlier version published, without changing it."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from gregas import sql
from gregas.tasks.errors import GregasError
from gregas.tasks.warehouse.published import NO_DOWNLOADS
from gregas.tasks.warehouse.schema import migrate


def is_older(connection: DuckDBPyConnection) -> bool:
    applied = connection.sql("SELECT name FROM internal.migrations").fetchall()
    return any((name,) not in applied for name in sql.scripts("migrations"))


@contextmanager
def upgraded_copy(connection: DuckDBPyConnection) -> Iterator[DuckDBPyConnection]:
    """A temporary copy with today's tables, the new ones empty."""
    ((path,),) = connection.sql(
        "SELECT path FROM duckdb_databases() WHERE database_name = current_database()"
    ).fetchall()
    with ExitStack() as stack:
        try:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="gregas-"))
            # copyfile, since a published file is read-only and its copy must not be.
            file = shutil.copyfile(path, Path(folder, "upgraded.duckdb"))
            copy = stack.enter_context(duckdb.connect(file, config=dict(NO_DOWNLOADS)))
            migrate(copy)
        except (OSError, duckdb.Error) as error:
            raise GregasError(
                f"{path} was written by an earlier version of gregas, and a copy of it could not "
                f"be upgraded ({error}). Run `gregas run --offline`, then write the report again."
            ) from error
        yield copy
