"""Brings the warehouse's B3 inputs up to date."""

import datetime as dt
from collections.abc import Callable, Collection

from gregas.quant.markets import B3
from gregas.tasks.sources.download import coverage
from gregas.tasks.sources.download.client import Client
from gregas.tasks.sources.download.companies import company_codes, take_companies
from gregas.tasks.sources.download.dated_sources import DatedSources
from gregas.tasks.sources.download.feeds import Feeds
from gregas.tasks.sources.download.fetcher import Fetcher
from gregas.tasks.sources.download.memory import Memory
from gregas.tasks.sources.download.raw_archive import RawArchive
from gregas.tasks.sources.download.report import SourceReport
from gregas.tasks.sources.download.span import Span, brasilia_time
from gregas.tasks.sources.inbox import load_inbox
from gregas.tasks.warehouse.writer import Warehouse

__all__ = ["SourceReport", "update_sources"]


def update_sources(
    warehouse: Warehouse,
    first: dt.date | None,
    last: dt.date,
    *,
    underlyings: Collection[str] | None = None,
    force: bool = False,
    now: dt.datetime | None = None,
    progress: Callable[[str], object] = lambda _: None,
) -> SourceReport:
    """Download and load what is missing from `first` to `last`, and the prices before them.

    With no `first` it catches up: from the last day stored when it first did so, gaps included.
    `force` asks again for what is stored. `now` tells a late file from one not yet published.
    A source that fails never stops the others, and raises nothing: see the report's `problems`.
    """
    report, settings = SourceReport(), warehouse.settings
    if not settings.download.enabled:
        report.skipped = "Nothing is downloaded: download.enabled is false"
        return report
    for outcome in RawArchive(warehouse).load_pending():
        report.of("archive").add(outcome)
    if not coverage.stored_markets(warehouse):
        # What waits in a new home's inbox may show that its user has no use for B3.
        for outcome in load_inbox(warehouse):
            report.of("inbox").add(outcome)
    named = _b3_underlyings(warehouse, underlyings or ())
    if named == []:
        report.skipped = "Nothing is downloaded: downloads are for B3, and this data is not"
        return report

    memory = Memory.read(warehouse.home)
    start = first or _catch_up_start(warehouse, memory, last)
    span = Span.of(start, last, brasilia_time(now), settings)
    if not span.days:
        report.skipped = f"Nothing is downloaded: B3 has had no session from {start} to {last}"
        return report
    report.first, report.last = span.days[0], span.days[-1]

    archive = RawArchive(warehouse)
    with Client(settings, warehouse.home.root) as client:
        feeds = Feeds(client, settings, archive.fresh_staging(), progress)
        dated = DatedSources(warehouse, feeds, span, named, force, is_catching_up=first is None)

        def companies(fetcher: Fetcher) -> None:
            shares = named or coverage.shares_in_use(warehouse, span.days[0], span.days[-1])
            checked = memory.companies_checked
            due = [c for c in company_codes(shares) if force or checked.get(c) != span.today]
            for code in take_companies(fetcher, feeds, due):
                checked[code] = span.today
                memory.write(warehouse.home)

        # In this order: COTAHIST names the companies, and TaxaSwap fills in for price reports.
        steps = {
            "cotahist": dated.cotahist,
            "index": dated.index,
            "companies": companies,
            "price_report": dated.price_report,
            "taxa_swap": dated.taxa_swap,
            "cdi": dated.cdi,
        }
        for source, step in steps.items():
            if source in settings.download.sources:
                step(Fetcher(archive, report.of(source), progress))
        if "price_report" in report.sources:
            dated.excuse_old_settlements(report.of("price_report"))
    archive.fresh_staging()  # drops the replies that were not kept
    return report


def _b3_underlyings(warehouse: Warehouse, names: Collection[str]) -> list[str] | None:
    """The B3 tickers that the run is about, which may be none; or None for the whole market."""
    markets = coverage.markets_of(warehouse, names)
    in_use = coverage.stored_markets(warehouse) or {warehouse.settings.markets.default}
    if B3.name in in_use and (not markets or None in markets.values()):
        return None
    return [name for name, market in markets.items() if market == B3.name]


def _catch_up_start(warehouse: Warehouse, memory: Memory, last: dt.date) -> dt.date:
    """Remembered before anything is fetched, so that an interrupted first run resumes."""
    if memory.catch_up_from is None:
        default = last - dt.timedelta(days=warehouse.settings.download.first_run_days)
        start = max(coverage.stored_days(warehouse, "option_quotes"), default=default)
        memory.catch_up_from = coverage.shift(min(start, last), 0)
        memory.write(warehouse.home)
    return min(memory.catch_up_from, coverage.shift(last, 0))
