"""Check that each download source answers with data that can be read. Stores nothing."""

import argparse
import datetime as dt

from gregas.tasks.home import Home


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--date",
        type=dt.date.fromisoformat,
        metavar="YYYY-MM-DD",
        help="session to ask for (default: the last one that should be published)",
    )
    parser.add_argument(
        "--company",
        default="PETR",
        type=_company_code,
        help="code of a company that pays dividends (default: PETR)",
    )


def _company_code(text: str) -> str:
    code = text.strip().upper()[:4]
    if len(code) < 4 or not (code.isascii() and code.isalnum()):
        raise argparse.ArgumentTypeError(f"{text!r} is not a B3 code such as PETR or PETR4")
    return code


def run(arguments: argparse.Namespace, home: Home) -> int:
    from gregas.tasks.download.checkup import check_sources
    from gregas.tasks.settings.reading import read_settings

    settings = read_settings(home)
    if not settings.download.enabled:
        print(f"No source was tried: download.enabled is false in {home.settings_file}.")
        return 0
    failures = 0
    for finding in check_sources(home, settings, arguments.company, arguments.date):
        failures += not finding.is_healthy
        verdict = "ok" if finding.is_healthy else "FAILED"
        print(f"{verdict:7}{finding.source:25}{finding.detail}", flush=True)
    if failures:
        print(
            f"\n{failures} of {len(settings.download.sources)} sources failed. The settings are in "
            f"{home.settings_file}.\nFiles fetched by other means can be dropped in {home.inbox}."
        )
    return 1 if failures else 0
