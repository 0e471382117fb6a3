"""One publication of the warehouse, and what has been read from it."""

import shutil
import tempfile
import threading
import weakref
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from gregas import sql
from gregas.tasks.api.memory import Memory
from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home
from gregas.tasks.warehouse.published import NO_DOWNLOADS, latest

Stamp = tuple[Path, int, int, int]


def latest_stamp(home: Home) -> Stamp | None:
    """What tells the latest publication from any other, without opening it. None if none is."""
    try:
        snapshot = latest(home).resolve()
        status = snapshot.stat()
    except OSError:
        return None
    return snapshot, status.st_ino, status.st_mtime_ns, status.st_size


class Publication:
    """It holds no connection, since on Windows an open file cannot be replaced."""

    def __init__(self, stamp: Stamp | None) -> None:
        self.stamp, self.memory = stamp, Memory()
        self._upgraded: Path | None = None
        self._upgrading = threading.Lock()

    def is_older_format(self, published: DuckDBPyConnection) -> bool:
        def lacks_a_migration() -> bool:
            applied = published.sql("SELECT name FROM internal.migrations").fetchall()
            return any((name,) not in applied for name in sql.scripts("migrations"))

        return self.memory.recall("is older format", lacks_a_migration)

    def connect_upgraded(self, published: DuckDBPyConnection) -> DuckDBPyConnection:
        """Open a temporary copy that has today's tables, the new ones empty."""
        with self._upgrading:
            self._upgraded = self._upgraded or self._upgrade(published)
        return duckdb.connect(self._upgraded, read_only=True, config=dict(NO_DOWNLOADS))

    def _upgrade(self, published: DuckDBPyConnection) -> Path:
        from gregas.tasks.warehouse.schema import migrate

        ((path,),) = published.sql(
            "SELECT path FROM duckdb_databases() WHERE database_name = current_database()"
        ).fetchall()
        try:
            folder = tempfile.mkdtemp(prefix="gregas-")
            weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
            # A published file may be read-only, and copyfile does not pass that on.
            copy = shutil.copyfile(path, Path(folder, "upgraded.duckdb"))
            with duckdb.connect(copy, config=dict(NO_DOWNLOADS)) as connection:
                migrate(connection)
        except (OSError, duckdb.Error) as error:
            raise GregasError(
                f"{path} was written by an earlier version of gregas, and a copy of it could not "
                f"be upgraded ({error}). Run `gregas run --offline`, then try again."
            ) from error
        return copy
