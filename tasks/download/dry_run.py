"""What a run would download, found without asking any host or storing anything."""

import datetime as dt
from collections.abc import Collection
from contextlib import ExitStack
from types import SimpleNamespace
from typing import cast

import duckdb

from gregas.tasks.download.span import brasilia_time, last_closed
from gregas.tasks.download.update import Update
from gregas.tasks.home import Home
from gregas.tasks.session import open_warehouse
from gregas.tasks.settings.reading import read_settings
from gregas.tasks.warehouse.database import Warehouse
from gregas.tasks.warehouse.demo_home import is_demo
from gregas.tasks.warehouse.published import NO_DOWNLOADS, connect, latest
from gregas.tasks.warehouse.schema import migrate


def planned_downloads(
    home: Home,
    first: dt.date | None,
    last: dt.date | None,
    underlyings: Collection[str] | None,
    force: bool,
) -> list[str]:
    """The lines that the run would print before it starts."""
    if is_demo(home):
        return ["Nothing is downloaded: this home holds the demo's synthetic market"]
    settings = read_settings(home)
    last = last or last_closed(brasilia_time(None))
    with ExitStack() as stack:
        if latest(home).exists():  # the writer would wait for a run, and migrate an old format
            connection = stack.enter_context(connect(home))
        elif home.writer.exists():
            connection = stack.enter_context(open_warehouse(home)).connection
        else:
            connection = stack.enter_context(duckdb.connect(config={**NO_DOWNLOADS}))
            migrate(connection)
        warehouse = cast(
            Warehouse, SimpleNamespace(home=home, settings=settings, connection=connection)
        )
        update = Update(warehouse, first, last, underlyings=underlyings, force=force, dry_run=True)
    return update.plan or update.report.notes
