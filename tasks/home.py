"""The folder that holds all state. Imports nothing heavy: `gregas sql` starts from here."""

import os
from dataclasses import dataclass
from pathlib import Path

from gregas.tasks.errors import GregasError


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
            return cls(Path(chosen).expanduser().resolve())
        except RuntimeError as error:  # as for a service's user, who may have no home folder
            raise GregasError(f"{chosen}: {error} Name a folder with --home.") from error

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
    def report(self) -> Path:
        return self.root / "report.html"
