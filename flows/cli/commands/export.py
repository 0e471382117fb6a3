"""Write a table or a query's result to a CSV, Parquet or xlsx file."""

import os
from argparse import ArgumentParser, Namespace
from pathlib import Path

from gregas.tasks.home import Home


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("source", metavar="TABLE_OR_QUERY", help="a table's name, or a SELECT")
    parser.add_argument(
        "output", metavar="OUTPUT", type=Path, help="a file ending in .csv, .parquet or .xlsx"
    )
    parser.add_argument(
        "--decimal",
        choices=("point", "comma"),
        default="point",
        help="decimal mark of a CSV; comma also separates with semicolons, for Brazilian Excel",
    )


def run(arguments: Namespace, home: Home) -> int:
    from gregas.tasks.api import Client
    from gregas.tasks.outputs.export import export, keep_loaded_file

    output = arguments.output.expanduser()
    was_there = os.path.isfile(output)  # noqa: PTH113 (Path raises for a name that is too long)
    with Client(home).connect() as connection:
        if was_there and (kept := keep_loaded_file(connection, output)):
            print(f"{output} is a file that you loaded, so a copy of it is kept as {kept.name}")
        rows = export(connection, arguments.source, output, arguments.decimal == "comma")
    replacing = ", replacing the file that was there" if was_there else ""
    print(f"Wrote {rows:,} {'row' if rows == 1 else 'rows'} to {output}{replacing}")
    return 0
