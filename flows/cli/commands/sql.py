"""Query the published database."""

import argparse

from gregas.tasks.home import Home
from gregas.tasks.runtime.environment import read_standard_input


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("query", help="DuckDB SQL, or - to read it from standard input")
    parser.add_argument("--format", choices=("table", "csv", "json"), default="table")
    parser.add_argument(
        "--max-rows", type=int, default=60, metavar="N", help="rows that a table shows (default 60)"
    )


def run(arguments: argparse.Namespace, home: Home) -> int:
    from gregas.tasks.outputs.query import print_query

    query = read_standard_input() if arguments.query == "-" else arguments.query
    print_query(home, query, arguments.format, arguments.max_rows)
    return 0
