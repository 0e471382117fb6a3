"""The state of the published warehouse, for a person."""

import duckdb

from gregas.tasks.api import Client
from gregas.tasks.api.health import gaps as gaps  # It was released under this module's name.
from gregas.tasks.home import Home
from gregas.tasks.outputs.query import check_max_rows, show_table
from gregas.tasks.warehouse.published import NO_DOWNLOADS, latest


def print_status(home: Home, max_rows: int = 20) -> None:
    check_max_rows(max_rows)
    client = Client(home)
    with client.snapshot(), duckdb.connect(config=dict(NO_DOWNLOADS)) as printer:
        print(f"{latest(home)} (format version {client.format_version})")
        for title, rows, when_empty in client.status():
            print(f"\n{title}")
            if rows.is_empty():
                print(f"  {when_empty}")
            else:
                show_table(printer.from_arrow(rows.to_arrow()), max_rows)


def print_check(home: Home) -> None:
    Client(home).check()
    print(f"{latest(home)} is sound: every block has its checksum")
