"""Write the HTML report, one file that opens offline, or the day's Excel workbook."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from gregas.flows.cli.arguments import iso_date, name_list
from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--date", type=iso_date, metavar="YYYY-MM-DD", help="default: the last date with results"
    )
    parser.add_argument(
        "--underlying",
        action="extend",
        type=name_list,
        metavar="TICKER",
        help="write the whole report, with these in detail (repeat, or use commas)",
    )
    parser.add_argument("--format", choices=("html", "xlsx"), default="html")
    parser.add_argument("--portfolio", metavar="NAME", help="the only one in the workbook")
    parser.add_argument(
        "--output",
        type=Path,
        metavar="FILE",
        help="default: report.html or report.xlsx in the home",
    )
    parser.add_argument(
        "--language",
        choices=("en", "pt"),
        help="pt is Portuguese, with Brazilian numbers and dates (default: the setting, else en)",
    )


def run(arguments: Namespace, home: Home) -> int:
    if arguments.format == "xlsx":
        from gregas.tasks.outputs.editions import write_workbook

        if arguments.underlying:
            raise GregasError("--underlying is for the HTML report; a workbook takes --portfolio.")
        asked = arguments.date, arguments.portfolio, arguments.output, arguments.language
        print(f"Wrote {write_workbook(home, *asked)}")
        return 0
    if arguments.portfolio:
        raise GregasError("--portfolio is for the workbook: add --format xlsx.")

    from gregas.tasks.report import write_report

    choices = arguments.date, arguments.underlying, arguments.output, arguments.language
    print(f"Wrote {write_report(home, *choices)}")
    return 0
