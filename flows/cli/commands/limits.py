"""Show each limit's use and headroom. Exit status 3 on a breach, 4 if one is not wholly checked."""

import argparse

from gregas.flows.cli.arguments import iso_date
from gregas.tasks.home import Home

BREACHED, UNCHECKED = 3, 4


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--date", type=iso_date, help="the close (default: the latest)")
    parser.add_argument("--portfolio", metavar="NAME", help="only this portfolio")
    parser.add_argument("--detail", action="store_true", help="every row, however many")
    parser.add_argument("--format", choices=("table", "csv", "json"), default="table")


def run(arguments: argparse.Namespace, home: Home) -> int:
    from gregas.tasks.api import Client
    from gregas.tasks.outputs.review import print_limits

    limits = Client(home).limits(arguments.date, arguments.portfolio)
    print_limits(limits, arguments.format, arguments.detail)
    is_breached = limits["is_breached"]
    return BREACHED if is_breached.any() else UNCHECKED if is_breached.has_nulls() else 0
