"""Withdraw a portfolio and its results, or one of its dates; or close it."""

from argparse import ArgumentParser, Namespace

from gregas.flows.cli.arguments import iso_date
from gregas.tasks.home import Home


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--portfolio", metavar="NAME", required=True)
    which = parser.add_mutually_exclusive_group()
    which.add_argument("--date", type=iso_date, help="withdraw only the holdings of this date")
    which.add_argument(
        "--close", type=iso_date, metavar="DATE", help="keep its past, and hold nothing from DATE"
    )


def run(arguments: Namespace, home: Home) -> int:
    from gregas.flows.portfolios import remove

    remove(arguments.portfolio, home=home, date=arguments.date, close=arguments.close)
    return 0
