"""Show coverage, gaps, stale results and quarantine."""

import argparse

from gregas.tasks.home import Home


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--max-rows", type=int, default=20, metavar="N", help="rows in each section (default 20)"
    )
    parser.add_argument(
        "--check", action="store_true", help="first read the whole published file for damage"
    )


def run(arguments: argparse.Namespace, home: Home) -> int:
    from gregas.tasks.outputs.status import print_check, print_status

    if arguments.check:
        print_check(home)
    print_status(home, arguments.max_rows)
    return 0
