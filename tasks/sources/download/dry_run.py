"""What a run would download, found without asking any host or storing anything."""

import datetime as dt
import shutil
import tempfile
from collections.abc import Collection
from contextlib import ExitStack
from pathlib import Path

from gregas.tasks.home import Home
from gregas.tasks.settings.reading import read_settings
from gregas.tasks.sources.download.span import brasilia_time, last_closed
from gregas.tasks.sources.download.update import Update
from gregas.tasks.warehouse.demo_home import is_demo
from gregas.tasks.warehouse.writer import open_warehouse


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
    read_settings(home)  # so that a mistake is told with the right path
    last = last or last_closed(brasilia_time(None))
    with ExitStack() as stack:
        if not (home.writer.exists() or home.published.exists()):  # opening it would create it
            folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
            stand_in = Home(Path(stack.enter_context(folder)))
            if home.settings_file.exists():
                shutil.copyfile(home.settings_file, stand_in.settings_file)
            home = stand_in
        warehouse = stack.enter_context(open_warehouse(home))
        update = Update(warehouse, first, last, underlyings=underlyings, force=force, dry_run=True)
    return update.plan or update.report.notes
