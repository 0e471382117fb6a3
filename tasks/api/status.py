"""The client's methods on the state of the warehouse."""

from __future__ import annotations

from typing import TYPE_CHECKING

from gregas.tasks.api.reader import Reader
from gregas.tasks.errors import GregasError
from gregas.tasks.warehouse.published import latest

if TYPE_CHECKING:
    from gregas.tasks.api.health import Status


class StatusMethods(Reader):
    def status(self) -> Status:
        """Coverage, gaps, stale results and quarantine: sections with a `title` and `rows`."""
        from gregas.tasks.api.health import read_status

        with self._reading() as reading, reading.published.cursor() as cursor:
            return read_status(cursor, self.format_version)

    def check(self) -> None:
        """Read the whole published file, and raise GregasError if any of it is damaged."""
        from gregas.tasks.warehouse.damage import find_damage

        published = latest(self.home)
        if published.exists() and (fault := find_damage(published)):
            raise GregasError(
                f"{published} is damaged: {fault}. Do not back it up. To publish it anew, move "
                f"it and {self.home.warehouse / 'snapshots'} away, and run `gregas run --offline`."
                if self.home.writer.exists()
                else f"{published} is damaged: {fault}. Put a sound backup in its place."
            )
        self.connect().close()
