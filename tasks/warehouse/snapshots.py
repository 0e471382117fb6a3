"""Publishes the writer's database as a new snapshot behind the name `gregas.duckdb`.

Any reader, even an idle one, locks a DuckDB writer out, so readers never touch the writer's file.
Each snapshot has a folder of its own: a write-ahead log left by a client goes away with it, and
can never be replayed on a later snapshot. A retired snapshot that nobody has open becomes the next
one, so that only what changed is written.
The whole database is copied where that cannot be proved safe (see `open_files` and `blocks`), on a
drive without links, with an untested version of DuckDB, and at the first two publications of a home
or after a large backfill. So it is when the recycled snapshot proves to be damaged.
"""

import os
import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import duckdb

from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home
from gregas.tasks.warehouse.blocks import Journal, bring_up_to_date
from gregas.tasks.warehouse.damage import find_damage
from gregas.tasks.warehouse.open_files import is_unused
from gregas.tasks.warehouse.published import latest, stand_in_note, stand_ins


def publish_snapshot(home: Home, database: Path) -> Path:
    """Give the name under which `database`, which must be closed, is now published.

    Until the last step, readers keep getting the old snapshot.
    """
    folder = home.warehouse / "snapshots"
    folder.mkdir(exist_ok=True)
    older, number = snapshots_of(home), next_number(home)
    snapshot = folder / f"{number:06d}" / home.published.name
    # The current one stays until next time, for a reader that is just now following the link.
    current = [name for name in (home.published, latest(home)) if name.exists()]
    retired = [each for each in older if not (each.exists() and any(map(each.samefile, current)))]
    snapshot.parent.mkdir()
    try:
        Journal(database).note()
        is_made = any(_recycle(each, database, snapshot) for each in reversed(retired))
        for each in retired:
            shutil.rmtree(each.parent, ignore_errors=True)
        # Two snapshots take turns, so each is checked at every second number.
        if not is_made or find_damage(snapshot, turn=number // 2):
            copy_durably(database, snapshot)
            if fault := find_damage(snapshot):
                raise duckdb.IOException(f"the copy of {database} is damaged: {fault}")
    except (OSError, duckdb.IOException):
        shutil.rmtree(snapshot.parent, ignore_errors=True)
        raise
    return _expose(home, snapshot)


def snapshots_of(home: Home) -> list[Path]:
    """Oldest first. An interrupted publication leaves a folder without its file."""
    folders = [each for each in home.warehouse.glob("snapshots/*") if each.name.isdigit()]
    return [each / home.published.name for each in sorted(folders, key=lambda it: int(it.name))]


def next_number(home: Home) -> int:
    return max((int(each.parent.name) for each in snapshots_of(home)), default=0) + 1


def copy_durably(source: Path, target: Path) -> None:
    """Copy so that `target` is whole or absent, even after a power cut."""
    partial = target.with_suffix(".partial")
    shutil.copyfile(source, partial)
    with partial.open("rb+") as file:
        os.fsync(file.fileno())
    partial.replace(target)


def _recycle(retired: Path, database: Path, snapshot: Path) -> bool:
    partial = snapshot.with_suffix(".recycled")
    try:
        retired.replace(partial)  # first, so that no reader can come after the check for them
    except OSError:
        return False
    if is_unused(partial):
        _sync_folders(retired.parent, partial.parent)
        if bring_up_to_date(partial, database):
            partial.replace(snapshot)
            return True
    with suppress(OSError):  # if a reader prevents it, it goes with the folder
        partial.unlink()
    return False


def _sync_folders(*folders: Path) -> None:
    """Or a power cut could leave a half-changed file under its old name."""
    for folder in folders if os.name == "posix" else ():
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _expose(home: Home, snapshot: Path) -> Path:
    """Windows cannot replace a file that a client has open: then a stand-in gets the results."""
    link, note = _link_to(home, snapshot), stand_in_note(home)
    name = next((each for each in (home.published, *stand_ins(home)) if _take(link, each)), None)
    if name is None:
        raise GregasError(
            f"{home.published} and its stand-ins are open in other programs, or cannot be "
            "replaced. The results are safe: close those programs and run again to publish them."
        )
    if name == home.published:
        note.unlink(missing_ok=True)
    else:
        partial = note.with_suffix(".partial")
        partial.write_text(name.name)
        partial.replace(note)
    for outdated in stand_ins(home):
        if outdated != name and os.path.lexists(outdated):
            with suppress(PermissionError):  # it is still open
                outdated.unlink()
    return name


def _link_to(home: Home, snapshot: Path) -> Path:
    """A name of the snapshot that can be moved to the top of the home."""
    link = home.warehouse / "next-link"
    link.unlink(missing_ok=True)
    ways: tuple[Callable[[], None], ...] = (
        lambda: link.symlink_to(snapshot.relative_to(home.root)),  # relative: the home may move
        lambda: link.hardlink_to(snapshot),  # Windows without developer mode
    )
    for make in ways:
        with suppress(OSError):
            make()
            return link
    return snapshot  # FAT, and some network drives


def _take(link: Path, name: Path) -> bool:
    try:
        # Some clients keep their log beside the name, where it would spoil the new snapshot.
        name.with_name(f"{name.name}.wal").unlink(missing_ok=True)
        link.replace(name)
    except PermissionError:
        return False
    return True
