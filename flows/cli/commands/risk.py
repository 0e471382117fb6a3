"""Show the risk of a file's or a stored book, with trades added. Stores nothing."""

import argparse
import math
import re
from collections.abc import Iterator

from gregas.flows.cli.arguments import iso_date
from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home

_THOUSANDS_OR_DECIMALS = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}")


class _Tables:
    """The measures' names, looked up only when needed, since importing them is slow."""

    def __iter__(self) -> Iterator[str]:
        from gregas.tasks.api.what_if.result import TABLES

        return iter(TABLES)


def _trade(text: str) -> tuple[str, float]:
    ticker, _, size = (each.strip() for each in text.partition("="))
    try:
        quantity = float(size)
    except ValueError:
        quantity = math.nan
    if not ticker or not math.isfinite(quantity) or _THOUSANDS_OR_DECIMALS.fullmatch(size):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not like PETR4=1000 or PETR4=-1000, with no separator of thousands"
        )
    return ticker.upper(), quantity


def _shock(text: str) -> tuple[str, str]:
    factor, _, move = (each.strip() for each in text.partition("="))
    if not factor or not move:
        raise argparse.ArgumentTypeError(f"{text!r} is not like PETR4=-20% or DI=+150bp")
    return factor.upper(), move


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", nargs="?", metavar="FILE", help="a book (default: the stored portfolios)"
    )
    parser.add_argument(
        "--portfolio", metavar="NAME", help="only this portfolio, or the name of a file's book"
    )
    parser.add_argument(
        "--add",
        type=_trade,
        action="append",
        default=[],
        metavar="TICKER=QUANTITY",
        help="a trade to try, negative to sell; may be repeated",
    )
    parser.add_argument(
        "--shock",
        type=_shock,
        action="append",
        default=[],
        metavar="FACTOR=MOVE",
        help="part of a scenario to try: PETR4=-20%%, DI=+150bp, VOL=+10pt, or date=2020-03-09",
    )
    parser.add_argument("--detail", action="store_true", help="every figure, not one screen")
    parser.add_argument("--date", type=iso_date, help="the close to use (default: the latest)")
    parser.add_argument(
        "--horizon", type=int, metavar="N", help="sessions that the VaR looks ahead (usually 1)"
    )
    parser.add_argument("--format", choices=("table", "csv", "json"), default="table")
    parser.add_argument(
        "--show",
        choices=_Tables(),
        metavar="TABLE",
        help="the rows that CSV or JSON gives: %(choices)s (default var; scenarios with --shock)",
    )
    said = parser.add_argument_group("what a file does not say itself, as for `gregas load`")
    said.add_argument("--fund", action="append", default=[], metavar="NAME_OR_CNPJ")
    said.add_argument("--date-order", choices=("dmy", "mdy"))
    said.add_argument("--decimal", choices=("comma", "point"))
    said.add_argument("--encoding")


def run(arguments: argparse.Namespace, home: Home) -> int:
    from gregas.tasks.api import Client
    from gregas.tasks.outputs.risk import print_risk
    from gregas.tasks.sources.records import ReadOptions

    trades: dict[str, float] = {}
    for ticker, quantity in arguments.add:
        trades[ticker] = trades.get(ticker, 0.0) + quantity
    shocks = dict(arguments.shock)
    if len(shocks) < len(arguments.shock):
        raise GregasError("--shock names the same factor twice.")
    is_table = arguments.format == "table"
    table = arguments.show or ("scenarios" if shocks else "var")
    found = Client(home).risk(
        arguments.file,
        portfolio=arguments.portfolio,
        add=trades,
        date=arguments.date,
        horizon=arguments.horizon,
        shocks=shocks or None,
        with_history=is_table or table in ("historical_stress", "scenarios"),
        options=ReadOptions(
            date_order=arguments.date_order,
            decimal=arguments.decimal,
            encoding=arguments.encoding,
            funds=tuple(arguments.fund),
        ),
    )
    print_risk(found, arguments.format, table, arguments.detail)
    return int(bool(found.refusals))
