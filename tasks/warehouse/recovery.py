"""Replaces a damaged writer's file by a snapshot, and notices a backup put over the results."""

import itertools
import json
import sys
import uuid
from contextlib import suppress
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home
from gregas.tasks.warehouse.blocks import Journal
from gregas.tasks.warehouse.damage import find_damage
from gregas.tasks.warehouse.published import latest, open_snapshot
from gregas.tasks.warehouse.snapshots import copy_durably, snapshots_of
from gregas.tasks.warehouse.statements import fingerprint_changed

_PUBLICATION = "publication"


def recover_writer(home: Home, fault: str) -> None:
    """Set the closed writer's file aside, and start again from the newest sound snapshot."""
    candidates = [latest(home), *reversed(snapshots_of(home))]
    sound = next((each for each in candidates if each.exists() and not find_damage(each)), None)
    if sound is None:
        raise GregasError(
            f"{home.writer} is damaged: {fault}. No sound snapshot can replace it. Put a backup of "
            f"{home.published.name} in an empty home, or load {home.raw} into one."
        )
    names = (home.writer.with_name(f"damaged-{number}.duckdb") for number in itertools.count(1))
    aside = next(each for each in names if not each.exists())
    home.writer.replace(aside)
    with suppress(FileNotFoundError):
        home.writer.with_suffix(".duckdb.wal").replace(aside.with_suffix(".duckdb.wal"))
    Journal(home.writer).forget()
    copy_durably(sound, home.writer)
    which = "the last publication" if sound == latest(home) else "an earlier publication"
    print(
        f"warning: {home.writer} was damaged: {fault}. It is kept as {aside.name}, and work goes "
        f"on from {which}. Load again any file of your own that was loaded since.",
        file=sys.stderr,
    )


def name_publication(connection: DuckDBPyConnection) -> str:
    """Give the database a name that no other publication has."""
    name = uuid.uuid4().hex
    fingerprint_changed(connection, _PUBLICATION, name)
    return name


def note_publication(home: Home, path: Path, name: str | None) -> None:
    notes = _notes(home) | {path.name: [name, _stamp(path)]}
    with suppress(OSError):  # An outdated note is harmless: the writer knows the name too.
        partial = _notes_file(home).with_suffix(".partial")
        partial.write_text(json.dumps(notes))
        partial.replace(_notes_file(home))


def refuse_foreign_publication(home: Home, writer: DuckDBPyConnection) -> None:
    """The next publication would discard a backup that was copied over the published file."""
    notes = _notes(home)
    for path in dict.fromkeys((home.published, latest(home))):
        if path.name not in notes or not path.exists():
            continue
        noted, stamp = notes[path.name]
        if stamp == _stamp(path):
            continue
        try:
            with open_snapshot(path) as other:
                found = _publication_of(other)
        except (duckdb.Error, OSError):  # It is damaged or no warehouse, so no backup.
            continue
        if found not in (noted, _publication_of(writer)):
            raise GregasError(
                f"{path} is not what this home last published: it looks like a backup that was "
                f"copied over it. Nothing was changed. To go on from the backup, move "
                f"{home.writer} away, with the later data that it holds. To keep that data "
                f"instead, move {path.name} away."
            )
        # The writer's name changes at its next attempt to publish, which may fail.
        note_publication(home, path, found)


def _publication_of(connection: DuckDBPyConnection) -> str | None:
    sql = "SELECT max(fingerprint) FROM internal.fingerprints WHERE name = ?"
    name: str | None = connection.execute(sql, [_PUBLICATION]).fetchall()[0][0]
    return name


def _stamp(path: Path) -> list[int]:
    status = path.stat()
    return [status.st_ino, status.st_size, status.st_mtime_ns]


def _notes_file(home: Home) -> Path:
    return home.warehouse / "published.json"


def _notes(home: Home) -> dict[str, list]:
    """By file name: the publication put there, and the file's stamp at the time."""
    try:
        return dict(json.loads(_notes_file(home).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}
