"""The files that were downloaded or dropped in the inbox, kept so that they can be loaded again.

Each is raw/NUMBER-HASH/NAME and is never changed. A corrected file gets a later number, so
loading the folder in order of name repeats the warehouse's history.
"""

import hashlib
import os
import re
import shutil
import zipfile
from pathlib import Path

from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home
from gregas.tasks.loading.loader import LoadOutcome, load_file
from gregas.tasks.sources.privacy import without_tax_numbers
from gregas.tasks.warehouse.database import Warehouse
from gregas.tasks.warehouse.held_files import patiently

_HASH_LENGTH = 16
_ENTRY = re.compile(rf"(\d{{7}})-([0-9a-f]{{{_HASH_LENGTH}}})")


def refused_folder(home: Home) -> Path:
    return home.inbox / "refused"


class RawArchive:
    """Use it only while the warehouse is open: its lock guards these folders too."""

    def __init__(self, warehouse: Warehouse) -> None:
        self._warehouse = warehouse
        self._home = warehouse.home
        self._files = sorted(
            path
            for path in self._home.raw.glob("*/*")
            if _ENTRY.fullmatch(path.parent.name) and not _is_litter(path)
        )
        self._latest = {path.name: path for path in self._files}

    def fresh_staging(self) -> Path:
        """An empty folder on the archive's disk, for files that are not yet known to be good."""
        folder = self._home.warehouse / "arriving"
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True, exist_ok=True)  # Windows keeps a file that is being scanned
        return folder

    def has(self, name: str) -> bool:
        return name in self._latest

    def is_news(self, path: Path) -> bool:
        """Whether this differs from the last file kept under its name."""
        kept = self._latest.get(path.name)
        return kept is None or _fingerprint(kept) != _fingerprint(path)

    def keep(self, staged: Path) -> Path:
        """Move a file from staging into the archive. It is kept before it is loaded."""
        number = int(self._files[-1].parent.name[:7]) + 1 if self._files else 1
        kept = self._home.raw / f"{number:07d}-{_hash(staged)}" / staged.name
        patiently(_flush, staged)
        kept.parent.mkdir(parents=True, exist_ok=True)
        patiently(shutil.move, staged, kept)
        self._files.append(kept)
        self._latest[kept.name] = kept
        return kept

    def load(self, kept: Path) -> LoadOutcome:
        """A refused file is set aside, so that the archive holds only what loads."""
        outcome = load_file(self._warehouse, kept)
        if outcome.outcome == "refused":
            self._set_aside(kept, outcome.message or "refused")
        return outcome

    def pending(self) -> list[Path]:
        """What is kept but not in the warehouse: after a crash, or if that was deleted."""
        loads = self._warehouse.connection.execute(
            "SELECT DISTINCT file FROM loads WHERE outcome <> 'refused'"
        ).fetchall()
        # The last two parts identify a file even after the home has been moved.
        loaded = {tuple(re.split(r"[\\/]", file)[-2:]) for (file,) in loads}
        return [
            path
            for path in self._files
            if loaded.isdisjoint(
                {path.parts[-2:], (path.parent.name, without_tax_numbers(path.name))}
            )
        ]

    def load_pending(self) -> list[LoadOutcome]:
        pending = self.pending()
        for path in pending:
            if not path.parent.name.endswith(_hash(path)):
                raise GregasError(
                    f"{path} has changed since it was kept: its hash is no longer the one in its "
                    "folder's name. Restore it, or move that folder out of the archive"
                )
        return [self.load(path) for path in pending]

    def _set_aside(self, kept: Path, cause: str) -> None:
        target = refused_folder(self._home) / kept.name
        if target.exists() and _hash(target) != _hash(kept):
            target = target.with_stem(f"{kept.stem}.{_hash(kept)}")
        target.parent.mkdir(parents=True, exist_ok=True)
        target.with_name(f"{target.name}.why.txt").write_text(cause + "\n", encoding="utf-8")
        patiently(shutil.move, kept, target)
        shutil.rmtree(kept.parent, ignore_errors=True)
        self._files.remove(kept)
        self._latest = {path.name: path for path in self._files}


def _is_litter(path: Path) -> bool:
    """What Finder, Explorer and Excel leave in a folder that somebody has looked into."""
    return path.name.startswith((".", "~$")) or path.name.lower() in ("thumbs.db", "desktop.ini")


def _flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def _hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:_HASH_LENGTH]


def _fingerprint(path: Path) -> object:
    """A zip is known by its members, since B3 zips some files afresh for every request."""
    try:
        with zipfile.ZipFile(path) as archive:
            return [(entry.CRC, entry.file_size) for entry in archive.infolist()]
    except zipfile.BadZipFile:
        return _hash(path)
