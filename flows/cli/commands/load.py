"""Validate and store files or folders, recognised by their content."""

import argparse

from gregas.flows.cli.arguments import iso_date
from gregas.tasks.home import Home


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", metavar="PATH", help="a file, or a folder of files")
    parser.add_argument(
        "--replace",
        action="store_true",
        help="load even if unchanged, and withdraw all else that was loaded from the same path "
        "(of a book: under the same --portfolio and --date)",
    )
    said = parser.add_argument_group("what a file does not say itself")
    said.add_argument(
        "--portfolio",
        metavar="NAME",
        help="the name of a book (default: the file's), or the one to take from a file of several",
    )
    said.add_argument(
        "--date", type=iso_date, help="the date of a book (default: one in the file's name)"
    )
    said.add_argument(
        "--fund",
        action="append",
        dest="funds",
        default=[],
        metavar="NAME_OR_CNPJ",
        help="a fund to take from CVM's monthly file; may be repeated",
    )
    said.add_argument("--ticker", help="the series that a file of prices or rates holds")
    said.add_argument("--year", type=int, help="the year of a B3 index history")
    said.add_argument("--date-order", choices=("dmy", "mdy"), help="how to read 03/04/2024")
    said.add_argument("--decimal", choices=("comma", "point"), help="the decimal separator")
    said.add_argument("--encoding", help="the text encoding, such as cp1252")


def run(arguments: argparse.Namespace, home: Home) -> int:
    from gregas.tasks.validation.head_start import validating_on_another_core

    names = ("ticker", "year", "date_order", "decimal", "encoding", "portfolio", "date", "funds")
    options = {name: getattr(arguments, name) for name in names}
    with validating_on_another_core():
        from gregas.flows.interface import load

        load(arguments.paths, home=home, replace=arguments.replace, in_process=True, **options)
    return 0
