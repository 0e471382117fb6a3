"""Stores the renames of gregas.toml as if it were a file of them."""

from typing import TYPE_CHECKING

import polars as pl

from gregas.tasks.errors import GregasError
from gregas.tasks.sources.records import SCHEMAS, Parsed
from gregas.tasks.warehouse.audit import Source

if TYPE_CHECKING:
    from gregas.tasks.warehouse.writer import Warehouse

KIND = "settings"
_FILE = "gregas.toml"  # with no folder, so that a home can move


def store_renames(warehouse: "Warehouse") -> None:
    """Load the setting if it differs from what it last was."""
    given = [(old, each.to, each.date) for old, each in warehouse.settings.events.renames.items()]
    text = "; ".join(f"{old} to {new} on {date}" for old, new, date in sorted(given))
    options = f'{{"renames": "{text}"}}' if given else None
    last = warehouse.connection.execute(
        "SELECT options FROM loads WHERE kind = ? AND outcome = 'loaded' "
        "ORDER BY load_id DESC LIMIT 1",
        [KIND],
    ).fetchall()
    if options == (last[0][0] if last else None):
        return
    # Imported here because it needs the writer, and takes a while.
    from gregas.tasks.warehouse.loading import store_parsed

    rows = pl.DataFrame(given, schema=SCHEMAS["renames"], orient="row").with_row_index("line", 1)
    parsed = Parsed(KIND, {"renames": rows}, len(given))
    outcome = store_parsed(warehouse, parsed, Source(_FILE, options=options), replace=True)
    if outcome.outcome == "refused":
        raise GregasError(f"{warehouse.home.settings_file}: [events] renames: {outcome.message}")
