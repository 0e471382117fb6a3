"""Opens the warehouse for writing, with the steps that storage alone knows nothing of."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

import duckdb

from gregas.tasks.engine.staleness import mark_stale
from gregas.tasks.home import Home
from gregas.tasks.loading.renames_setting import store_renames
from gregas.tasks.settings.reading import read_settings
from gregas.tasks.warehouse.database import Warehouse, writing_to
from gregas.tasks.warehouse.published import refuse_newer_format
from gregas.tasks.warehouse.recovery import refuse_foreign_publication
from gregas.tasks.warehouse.schema import migrate


class Session(Warehouse):
    """A warehouse that never publishes an outdated result as fresh."""

    def publish(self) -> Path:
        mark_stale(self.connection, self.settings)
        return super().publish()


_held: ContextVar[Session | None] = ContextVar("warehouse", default=None)


@contextmanager
def open_warehouse(home: Home) -> Iterator[Session]:
    """Take the writer's lock, waiting for any other writer, and open the up-to-date database.

    Nested calls share the open warehouse, so a flow can hold it while its tasks take only a path.
    """
    held = _held.get()
    if held is not None and held.home == home:
        yield held
        return
    settings = read_settings(home)
    with writing_to(home):
        warehouse = Session(home, settings)
        token = _held.set(warehouse)
        try:
            refuse_newer_format(warehouse.connection, home)
            migrate(warehouse.connection)
            refuse_foreign_publication(home, warehouse.connection)
            store_renames(warehouse)
            yield warehouse
        finally:
            _held.reset(token)
            with suppress(duckdb.Error):  # what is committed is in the log already
                warehouse.connection.close()
