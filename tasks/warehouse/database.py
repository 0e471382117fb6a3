"""The one writer: a private database behind a file lock."""

import errno
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb
from filelock import FileLock, Timeout

from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home
from gregas.tasks.settings import Settings
from gregas.tasks.warehouse import recovery
from gregas.tasks.warehouse.blocks import Journal
from gregas.tasks.warehouse.damage import find_damage
from gregas.tasks.warehouse.published import NO_DOWNLOADS, connect, latest
from gregas.tasks.warehouse.snapshots import copy_durably, next_number, publish_snapshot


class Warehouse:
    """An open writer, which `session.open_warehouse` gives.

    `connection` is replaced by each `publish`, so do not keep it.
    """

    def __init__(self, home: Home, settings: Settings) -> None:
        self.home = home
        self.settings = settings
        self._path = home.writer
        if not self._path.exists():
            self._create()
        elif fault := find_damage(self._path, turn=next_number(home)):
            recovery.recover_writer(home, fault)
        Journal(self._path).note()
        self.connection = self._connect(str(self._path))

    def publish(self) -> Path:
        """Make everything committed so far visible at once, and say where.

        That is gregas.duckdb, or a stand-in if a client on Windows keeps it from being replaced.
        """
        recovery.refuse_foreign_publication(self.home, self.connection)
        name = recovery.name_publication(self.connection)
        self.connection.execute("CHECKPOINT")
        self.connection.close()
        try:
            path = publish_snapshot(self.home, self._path)
        finally:
            self.connection = self._connect(str(self._path))
        recovery.note_publication(self.home, path, name)
        return path

    def _create(self) -> None:
        self._path.with_suffix(".duckdb.wal").unlink(missing_ok=True)
        Journal(self._path).forget()
        if latest(self.home).exists():  # a snapshot is a whole warehouse, so it is a backup too
            connect(self.home).close()  # refuses any other file of that name
            copy_durably(latest(self.home), self._path)
            if fault := find_damage(self._path):
                self._path.unlink()
                raise GregasError(
                    f"{latest(self.home)} is damaged: {fault}. Put a sound backup in its place."
                )
            return
        # A file cut short while its header is written would never open again.
        partial = self._path.with_suffix(".partial")
        partial.unlink(missing_ok=True)
        self._connect(str(partial)).close()
        partial.replace(self._path)

    def _connect(self, path: str) -> duckdb.DuckDBPyConnection:
        connection = duckdb.connect(
            path,
            config={
                **NO_DOWNLOADS,
                "storage_compatibility_version": "v1.0.0",  # what every 1.x client reads
                "memory_limit": f"{self.settings.run.memory_mb}MB",
                # A day's run must fit: a checkpoint that the journal misses costs a whole copy.
                "checkpoint_threshold": f"{self.settings.run.memory_mb // 4}MB",
            },
        )
        connection.execute("SET enable_progress_bar = false")
        return connection


@contextmanager
def writing_to(home: Home) -> Iterator[None]:
    """Hold the writer's lock, waiting for any other writer, and explain failures of storage."""
    with _storage_errors(home), _locked(home), _recovering(home):
        yield


@contextmanager
def _recovering(home: Home) -> Iterator[None]:
    """For damage that the check at opening did not reach: in a large file, or in its log."""
    try:
        yield
    except duckdb.Error as error:
        fault = find_damage(home.writer) if home.writer.exists() else None
        if fault is None and "Corrupt WAL" in str(error):
            fault = "its write-ahead log fails its checksum"
        if fault is None:
            raise
        recovery.recover_writer(home, fault)
        raise GregasError("The damaged warehouse is repaired. Run this command again.") from error


@contextmanager
def _locked(home: Home) -> Iterator[None]:
    try:
        home.warehouse.mkdir(parents=True, exist_ok=True)
    except (PermissionError, NotADirectoryError, FileExistsError) as error:
        raise GregasError(f"{home.root} cannot serve as the home: {error.strerror}.") from error
    lock = FileLock(home.warehouse / "writer.lock", thread_local=False)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        print(f"Waiting for another run that is writing to {home.root}", file=sys.stderr)
        lock.acquire()
    except PermissionError as error:
        raise GregasError(
            f"{lock.lock_file} cannot be written: {error.strerror}. Run as the home's owner."
        ) from error
    try:
        yield
    finally:
        lock.release()


@contextmanager
def _storage_errors(home: Home) -> Iterator[None]:
    try:
        yield
    except duckdb.OutOfMemoryException as error:
        raise GregasError(
            f"The warehouse ran out of memory: raise memory_mb under [run] in {home.settings_file}."
            " The published database is untouched, and the next run goes on from here."
        ) from error
    except (OSError, duckdb.Error) as error:
        if isinstance(error, OSError):
            is_storage = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS)
        else:
            is_storage = isinstance(error, duckdb.IOException) or "Could not write" in str(error)
        if not is_storage:
            raise
        raise GregasError(
            f"The warehouse in {home.root} could not be written: {error}\nThe published database "
            "is untouched. If the disk is full, free some space; the next run goes on from here."
        ) from error
