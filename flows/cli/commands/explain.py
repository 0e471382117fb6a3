"""Show a day's P&L and the change of the VaR, by cause."""

import argparse

from gregas.flows.cli.arguments import iso_date
from gregas.tasks.home import Home


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--portfolio", metavar="NAME", help="only this portfolio")
    parser.add_argument(
        "--date", type=iso_date, help="the day on which it was gained (default: the latest)"
    )
    parser.add_argument("--detail", action="store_true", help="every position, by cause")
    parser.add_argument("--format", choices=("table", "csv", "json"), default="table")
    parser.add_argument(
        "--show",
        choices=("pnl", "causes", "var_changes"),
        default="pnl",
        help="the rows that CSV or JSON gives (default pnl)",
    )


def run(arguments: argparse.Namespace, home: Home) -> int:
    from gregas.tasks.api import Client
    from gregas.tasks.outputs.review import print_explanation

    found = Client(home).explain(arguments.portfolio, arguments.date)
    print_explanation(found, arguments.format, arguments.show, arguments.detail)
    return 0
