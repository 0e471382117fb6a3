"""The folder that holds all state. Imports nothing heavy: `gregas sql` starts from here."""

import errno
import os
from dataclasses import dataclass
from pathlib import Path

from gregas.tasks.errors import GregasError

# The limit of every usual file system, for one name and (on macOS) for a path with our own files.
_LONGEST_NAME, _LONGEST_PATH = 255, 900


@dataclass(frozen=True)
class Home:
    root: Path

    @classmethod
    def find(cls, given: str | Path | None = None) -> "Home":
        """The folder given, else GREGAS_HOME, else `gregas-data` in the user's home folder."""
        if isinstance(given, str) and not given.strip():  # as from an unset shell variable
            raise GregasError("--home is empty: name a folder, or leave the flag out.")
        chosen = given or os.environ.get("GREGAS_HOME") or "~/gregas-data"
        try:
            root = Path(chosen).expanduser().resolve()
            _refuse_long_names(root)
        except RuntimeError as error:  # as for a service's user, who may have no home folder
            raise GregasError(f"{chosen}: {error} Name a folder with --home.") from error
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", error)
            raise GregasError(f"{chosen!s:.80} cannot serve as the home: {cause}.") from error
        return cls(root)

    @property
    def settings_file(self) -> Path:
        return self.root / "gregas.toml"

    @property
    def expectations_file(self) -> Path:
        return self.root / "expectations.toml"

    @property
    def data_docs(self) -> Path:
        return self.root / "data-docs"

    @property
    def published(self) -> Path:
        """The database that users open."""
        return self.root / "gregas.duckdb"

    @property
    def warehouse(self) -> Path:
        """The writer's private database, its lock and the published snapshots."""
        return self.root / "warehouse"

    @property
    def writer(self) -> Path:
        return self.warehouse / "writer.duckdb"

    @property
    def raw(self) -> Path:
        return self.root / "raw"

    @property
    def inbox(self) -> Path:
        return self.root / "inbox"

    @property
    def reports(self) -> Path:
        """What each run reported, by date."""
        return self.root / "reports"

    @property
    def report(self) -> Path:
        return self.root / "report.html"


def _refuse_long_names(root: Path) -> None:
    """The system would say so only once the folders above the name exist."""
    longest = max(len(os.fsencode(part)) for part in root.parts)
    if longest > _LONGEST_NAME or len(os.fsencode(root)) > _LONGEST_PATH:
        raise OSError(errno.ENAMETOOLONG, "its name is too long")
