"""The client's method on the state of the warehouse."""

from __future__ import annotations

from typing import TYPE_CHECKING

from gregas.tasks.api.reader import Reader

if TYPE_CHECKING:
    from gregas.tasks.api.health import Status


class StatusMethods(Reader):
    def status(self) -> Status:
        """Coverage, gaps, stale results and quarantine: sections with a `title` and `rows`."""
        from gregas.tasks.api.health import read_status

        with self._reading() as reading, reading.published.cursor() as cursor:
            return read_status(cursor, self.format_version)
