"""Read access to the published database. Imports nothing but DuckDB, so that queries start fast."""

import contextlib

import duckdb

from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home

# The number that starts the last migrations' names. Raise it with the first one after a release.
FORMAT_VERSION = 9

NO_DOWNLOADS = {"autoinstall_known_extensions": False}


def connect(home: Home) -> duckdb.DuckDBPyConnection:
    """A read-only connection to the latest published snapshot, which never changes under it."""
    if not home.published.exists():
        raise GregasError(
            f"{home.published} does not exist yet. Start with `gregas load`, `gregas run` or "
            "`gregas demo`, or name another folder with --home."
        )
    connection = None
    try:
        connection = _open(home)
        connection.sql("FROM internal.migrations").fetchall()
    except (duckdb.Error, OSError) as error:
        if connection is not None:
            connection.close()
        fault = f"cannot be opened ({error})"
        if isinstance(error, duckdb.CatalogException):
            fault = "is not a gregas warehouse"
        advice = "Move it away, or put a whole backup in its place"
        if home.writer.exists():
            advice = "The next load or run publishes it anew"
        raise GregasError(f"{home.published} {fault}. {advice}.") from error
    refuse_newer_format(connection, home)
    return connection


def _open(home: Home) -> duckdb.DuckDBPyConnection:
    snapshot = home.published.resolve()
    try:
        return duckdb.connect(snapshot, read_only=True, config=dict(NO_DOWNLOADS))
    except (duckdb.IOException, duckdb.ConnectionException):
        # A client that opened the file for writing shuts all others out, so read a copy.
        import atexit
        import shutil
        import tempfile

        folder = tempfile.mkdtemp(prefix="gregas-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        copy = shutil.copy(snapshot, folder)
        return duckdb.connect(copy, read_only=True, config=dict(NO_DOWNLOADS))


def refuse_newer_format(connection: duckdb.DuckDBPyConnection, home: Home) -> None:
    version = None
    with contextlib.suppress(duckdb.CatalogException):
        (version,) = connection.sql("SELECT max(version) FROM internal.migrations").fetchall()[0]
    if version is not None and version > FORMAT_VERSION:
        connection.close()
        raise GregasError(
            f"The warehouse in {home.root} has format version {version}, and this gregas knows "
            f"only up to {FORMAT_VERSION}. Upgrade gregas; nothing was changed."
        )
