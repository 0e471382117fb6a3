"""Bring back holdings that were removed, or that a load replaced."""

from argparse import ArgumentParser, Namespace

from gregas.flows.cli.arguments import iso_date
from gregas.tasks.home import Home


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--portfolio", metavar="NAME", required=True)
    parser.add_argument("--date", type=iso_date, help="only the holdings of this date")
    parser.add_argument(
        "--withdrawal",
        type=int,
        metavar="N",
        help="its number in the table withdrawn_positions (default: the latest)",
    )


def run(arguments: Namespace, home: Home) -> int:
    from gregas.flows.portfolios import restore

    restore(arguments.portfolio, home=home, date=arguments.date, withdrawal=arguments.withdrawal)
    return 0
