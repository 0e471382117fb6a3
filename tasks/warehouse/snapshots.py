"""Publishes the writer's database as a new snapshot behind the `gregas.duckdb` link.

Any reader, even an idle one, locks a DuckDB writer out, so readers never touch the writer's file.
Each snapshot has a folder of its own: a write-ahead log left by a client goes away with it, and
can never be replayed on a later snapshot.
"""

import os
import shutil
from pathlib import Path

from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home


def publish_snapshot(home: Home, database: Path) -> None:
    """`database` must be closed. Until the last step, readers keep getting the old snapshot."""
    folder = home.warehouse / "snapshots"
    folder.mkdir(exist_ok=True)
    older = [each for each in folder.iterdir() if each.name.isdigit()]
    number = 1 + max((int(each.name) for each in older), default=0)
    # The current one stays until next time, for a reader that is just now following the link.
    current = home.published.resolve().parent
    for each in older:
        if each != current:
            shutil.rmtree(each, ignore_errors=True)
    snapshot = folder / f"{number:06d}" / home.published.name
    snapshot.parent.mkdir()
    try:
        copy_durably(database, snapshot)
    except OSError:
        shutil.rmtree(snapshot.parent, ignore_errors=True)
        raise
    _point_at(home, snapshot)


def copy_durably(source: Path, target: Path) -> None:
    """Copy so that `target` is whole or absent, even after a power cut."""
    partial = target.with_suffix(".partial")
    shutil.copyfile(source, partial)
    with partial.open("rb+") as file:
        os.fsync(file.fileno())
    partial.replace(target)


def _point_at(home: Home, snapshot: Path) -> None:
    link = home.warehouse / "next-link"
    link.unlink(missing_ok=True)
    try:
        link.symlink_to(snapshot.relative_to(home.root))  # relative, so the home can be moved
    except OSError:  # Windows without developer mode, and some network drives
        link = snapshot
    try:
        link.replace(home.published)
    except PermissionError as error:
        raise GregasError(
            f"{home.published} is open in another program, and this system allows no symbolic "
            "links. The results are safe: close that program and run again to publish them."
        ) from error
    # Some clients keep their log beside the link, where it would spoil the new snapshot.
    home.published.with_name(f"{home.published.name}.wal").unlink(missing_ok=True)
