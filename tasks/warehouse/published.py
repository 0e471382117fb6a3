"""Read access to the published database. Imports nothing but DuckDB, so that queries start fast."""

import contextlib
from pathlib import Path

import duckdb

from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home

# The number that starts the last migrations' names. Raise it with the first one after a release.
FORMAT_VERSION = 10

NO_DOWNLOADS = {"autoinstall_known_extensions": False}

_STAND_INS = 9


def stand_ins(home: Home) -> list[Path]:
    """The names that take the results, in order, while gregas.duckdb cannot be replaced."""
    suffixes = ("", *(f"-{number}" for number in range(2, _STAND_INS + 1)))
    return [home.root / f"gregas-latest{suffix}.duckdb" for suffix in suffixes]


def stand_in_note(home: Home) -> Path:
    """The file that names the stand-in with the latest results, while there is one."""
    return home.warehouse / "stand-in.txt"


def latest(home: Home) -> Path:
    """The database with the latest results: gregas.duckdb, or else its stand-in."""
    try:
        named = home.root / stand_in_note(home).read_text()
    except (OSError, ValueError):
        return home.published
    return named if named in stand_ins(home) and named.exists() else home.published


def connect(home: Home) -> duckdb.DuckDBPyConnection:
    """A read-only connection to the latest published snapshot, which never changes under it."""
    published = latest(home)
    if not published.exists():
        raise GregasError(
            f"{published} does not exist yet. Start with `gregas load`, `gregas run` or "
            "`gregas demo`, or name another folder with --home."
        )
    connection = None
    try:
        connection = open_snapshot(published)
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
        raise GregasError(f"{published} {fault}. {advice}.") from error
    refuse_newer_format(connection, home)
    return connection


def open_snapshot(published: Path) -> duckdb.DuckDBPyConnection:
    snapshot = published.resolve()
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
