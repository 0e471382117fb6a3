"""Stores the renames of gregas.toml as if it were a file of them."""

import polars as pl

from gregas.tasks.errors import GregasError
from gregas.tasks.loading.audit import Source
from gregas.tasks.sources.records import SCHEMAS, Parsed
from gregas.tasks.warehouse.database import Warehouse

KIND = "settings"
_FILE = "gregas.toml"  # with no folder, so that a home can move


def store_renames(warehouse: Warehouse) -> None:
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
    # Imported here because it takes a while, and is seldom needed.
    from gregas.tasks.loading.loader import store_parsed

    rows = pl.DataFrame(given, schema=SCHEMAS["renames"], orient="row").with_row_index("line", 1)
    parsed = Parsed(KIND, {"renames": rows}, len(given))
    outcome = store_parsed(warehouse, parsed, Source(_FILE, options=options), replace=True)
    if outcome.outcome == "refused":
        raise GregasError(f"{warehouse.home.settings_file}: [events] renames: {outcome.message}")
