"""Show coverage, gaps, stale results and quarantine."""

import argparse

from gregas.tasks.home import Home


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--max-rows", type=int, default=20, metavar="N", help="rows in each section (default 20)"
    )


def run(arguments: argparse.Namespace, home: Home) -> int:
    from gregas.tasks.outputs.status import print_status

    print_status(home, arguments.max_rows)
    return 0
