"""Loads whatever users drop in the home's inbox folder."""

import itertools
import shutil
import signal
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from gregas.tasks.download.raw_archive import RawArchive, refused_folder
from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home
from gregas.tasks.loading.loader import LoadOutcome, load_file
from gregas.tasks.sources.archive import MEGABYTE
from gregas.tasks.sources.folders import is_ignored, legible
from gregas.tasks.sources.privacy import without_tax_numbers
from gregas.tasks.warehouse.database import Warehouse


def load_inbox(warehouse: Warehouse) -> list[LoadOutcome]:
    """Load the inbox, oldest file first. Files still being written wait for the next run.

    A loaded file moves to the raw archive under a path of its own, so today's options.csv adds
    to yesterday's. A refused one moves to inbox/refused, with the cause beside it.
    """
    return list(loading_inbox(warehouse))


def loading_inbox(warehouse: Warehouse) -> Iterator[LoadOutcome]:
    """As `load_inbox`, but each outcome is given before the next file is touched."""
    warehouse.home.inbox.mkdir(parents=True, exist_ok=True)
    archive = RawArchive(warehouse)
    yield from archive.load_pending()
    dropped = _dropped_files(warehouse.home)
    if dropped:
        quiet_for = time.time() - max(modified for modified, _ in dropped.values())
        settle = warehouse.settings.download.inbox_settle_seconds
        time.sleep(min(max(settle - quiet_for, 0), settle))
    for path, state in sorted(dropped.items(), key=lambda item: (item[1][0], item[0])):
        if _state(path) != state or _is_open_for_writing(path):
            continue
        staged = archive.fresh_staging() / without_tax_numbers(legible(path.name))
        try:
            if state[1] > warehouse.settings.limits.max_file_mb * MEGABYTE:
                yield _refuse_unread(warehouse, path)
                continue
            shutil.copyfile(path, staged)
            if _state(path) != state:
                continue
            kept = archive.keep(staged)
            path.unlink()
        except OSError as error:
            raise GregasError(f"cannot take {path} from the inbox: {error}") from error
        yield archive.load(kept)


def has_waiting_files(warehouse: Warehouse) -> bool:
    """Whether `load_inbox` would load anything."""
    return bool(_dropped_files(warehouse.home) or RawArchive(warehouse).pending())


def _refuse_unread(warehouse: Warehouse, path: Path) -> LoadOutcome:
    """A file over the limit is moved, since copying and hashing it would take minutes."""
    outcome = load_file(warehouse, path)
    folder = refused_folder(warehouse.home)
    folder.mkdir(parents=True, exist_ok=True)
    copies = (folder / f"{path.stem}.{number}{path.suffix}" for number in itertools.count(2))
    target = next(
        each for each in itertools.chain([folder / path.name], copies) if not each.exists()
    )
    path.rename(target)
    target.with_name(f"{target.name}.why.txt").write_text(f"{outcome.message}\n", encoding="utf-8")
    return outcome


def _dropped_files(home: Home) -> dict[Path, tuple[float, int]]:
    return {
        path: state
        for path in home.inbox.rglob("*")
        if path.is_file()
        and not path.is_relative_to(refused_folder(home))
        and not any(map(is_ignored, path.relative_to(home.inbox).parts))
        and (state := _state(path))
    }


def linked_folders(home: Home) -> list[str]:
    """The inbox does not follow these: it would move files out of somebody's folder."""
    links = (path for path in home.inbox.rglob("*") if path.is_symlink() and path.is_dir())
    return sorted(legible(str(path)) for path in links)


def _state(path: Path) -> tuple[float, int] | None:
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return status.st_mtime, status.st_size


def _is_open_for_writing(path: Path) -> bool:
    """Catches a writer that has paused, where the system can tell."""
    try:
        if sys.platform == "linux":
            import fcntl

            with path.open("rb") as file:
                # A read lease is refused while anyone has the file open to write. Should a writer
                # come while we hold it, the usual signal would end us; this one is ignored.
                fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
                fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        elif sys.platform == "win32":
            path.rename(path)  # Windows refuses while the file is open
    except OSError as error:
        return isinstance(error, BlockingIOError) or sys.platform == "win32"
    return False
