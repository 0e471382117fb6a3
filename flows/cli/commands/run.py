"""Download what is missing and compute every result; with no dates, catch up."""

import argparse

from gregas.flows.cli.arguments import iso_date, name_list
from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home


def add_arguments(parser: argparse.ArgumentParser) -> None:
    for flag, name, text in (
        ("--from", "start", "first date to compute; earlier history serves for estimation"),
        ("--to", "end", "last date to compute (default: the last trading day)"),
    ):
        parser.add_argument(flag, dest=name, type=iso_date, metavar="YYYY-MM-DD", help=text)
    parser.add_argument("--offline", action="store_true", help="download nothing")
    for flag, name, text in (
        ("--underlying", "TICKER", "only these underlyings or portfolios"),
        ("--stage", "NAME", "only these stages, with the earlier ones that they need"),
    ):
        parser.add_argument(
            flag,
            action="extend",
            type=name_list,
            metavar=name,
            help=f"{text} (repeat, or use commas)",
        )
    parser.add_argument(
        "--force", action="store_true", help="download and compute again what is up to date"
    )
    parser.add_argument("--report", action="store_true", help="also write the HTML report")
    parser.add_argument(
        "--dry-run", action="store_true", help="only print what would be downloaded, and its cost"
    )


def run(arguments: argparse.Namespace, home: Home) -> int:
    from gregas.flows import interface

    start, end = arguments.start, arguments.end
    if start and end and start > end:
        raise GregasError(f"--from {start} is after --to {end}.")
    if arguments.dry_run:
        from gregas.tasks.download.dry_run import planned_downloads

        if arguments.offline:
            raise GregasError("--dry-run tells what would be downloaded: leave out --offline.")
        print("\n".join(planned_downloads(home, start, end, arguments.underlying, arguments.force)))
        return 0

    interface.run(
        start,
        end,
        home=home,
        underlyings=arguments.underlying,
        stages=arguments.stage,
        force=arguments.force,
        offline=arguments.offline,
        report=arguments.report,
        in_process=True,
    )
    return 0
