"""Brings the warehouse's B3 inputs up to date."""

import datetime as dt
from collections.abc import Callable, Collection
from dataclasses import replace

from gregas.quant.markets import B3
from gregas.quant.support.moved_modules import deprecated_names
from gregas.tasks.download import coverage, plan
from gregas.tasks.download.client import Client
from gregas.tasks.download.companies import company_codes, take_companies
from gregas.tasks.download.dated_sources import DatedSources
from gregas.tasks.download.feeds import Feeds
from gregas.tasks.download.fetcher import Fetcher
from gregas.tasks.download.fund_sources import FundSources
from gregas.tasks.download.gaps import Gaps
from gregas.tasks.download.inbox import load_inbox
from gregas.tasks.download.losses import weigh_losses
from gregas.tasks.download.plan import Cost, Meter
from gregas.tasks.download.raw_archive import RawArchive
from gregas.tasks.download.report import SourceReport, SourceResult, name_days
from gregas.tasks.download.span import Span, brasilia_time
from gregas.tasks.warehouse.database import Warehouse
from gregas.tasks.warehouse.download_memory import Memory

# COTAHIST names the companies, TaxaSwap fills in for price reports, and both for the CDI.
_ORDER = ("cotahist", "index", "companies", "price_report", "taxa_swap", "cdi")
_FUND_SOURCES = ("ptax", "bonds")
_USUAL_COMPANIES = 200  # with options, before any quote has named them
_REQUESTS_PER_COMPANY = 2


class Update:
    """One update in steps: making it plans, `take` fetches a source, and `finish` weighs losses.

    It downloads and loads what is missing from `first` to `last`, and the prices before them. With
    no `first` it catches up: from the last day stored when it first did so, gaps included. `force`
    asks again for what is stored. `now` tells a late file from one not yet published. A source
    that fails never stops the others, and raises nothing: see the report that `finish` returns.

    It keeps no connection, so each step may be a task of its own. With `dry_run` it loads and
    remembers nothing, and serves only for `plan`.
    """

    def __init__(
        self,
        warehouse: Warehouse,
        first: dt.date | None,
        last: dt.date,
        *,
        underlyings: Collection[str] | None = None,
        force: bool = False,
        now: dt.datetime | None = None,
        dry_run: bool = False,
    ) -> None:
        self.report = report = SourceReport()
        self.sources: list[str] = []  # to take, in this order
        self.costs: dict[str, Cost] = {}
        self._force, self._is_catching_up = force, first is None
        settings = warehouse.settings
        self._rate = settings.download.requests_per_second
        if not settings.download.enabled:
            report.skipped = "Nothing is downloaded: download.enabled is false"
            return
        if not dry_run:
            _load_waiting_files(warehouse, report)
        self._named = _b3_underlyings(warehouse, underlyings or ())
        if self._named == []:
            report.skipped = "Nothing is downloaded: downloads are for B3, and this data is not"
            return
        start = first or _catch_up_start(warehouse, last, remember=not dry_run)
        self._span = span = Span.of(start, last, brasilia_time(now), settings)
        if not span.days:
            report.skipped = f"Nothing is downloaded: B3 has had no session from {start} to {last}"
            return
        if self._is_catching_up:
            computed = coverage.computed_downloads(warehouse, span.days[0])
            self._span = replace(span, computed=computed)
        report.first, report.last = span.days[0], span.days[-1]
        order = (*_ORDER, *_FUND_SOURCES)
        self.sources = [source for source in order if source in settings.download.sources]
        self.costs = self._estimate(warehouse, RawArchive(warehouse), self.sources)
        self._meter = Meter(self.costs, self._rate)

    @property
    def plan(self) -> list[str]:
        """Lines that give the requests, bytes and time of each source. Empty if it is skipped."""
        if not self.sources:
            return []
        days, history = self._span.days, self._span.history
        before = f", with prices for estimation from {history[0]}" if history else ""
        heading = f"To download for {days[0]} to {days[-1]}{before}:"
        return [heading, *plan.table_of(self.costs, self._rate)]

    def take(
        self, warehouse: Warehouse, source: str, progress: Callable[[str], object] = lambda _: None
    ) -> SourceResult:
        """Fetch and load one of `sources`. `progress` is told each step, with the time left."""
        archive, meter, step = RawArchive(warehouse), self._meter, ""
        meter.begin(source, self._estimate(warehouse, archive, [source])[source])

        def tell(text: str) -> None:
            nonlocal step
            step = text
            progress(f"{step} ({meter})")

        def count(requests: int, size: int) -> None:
            meter.count(requests, size)
            tell(step)

        fetcher = Fetcher(archive, self.report.of(source), tell)
        with Client(warehouse.settings, warehouse.home.root, count) as client:
            feeds = Feeds(client, warehouse.settings, archive.fresh_staging(), tell)
            dated = DatedSources(
                warehouse, feeds, self._span, self._named, self._force, self._is_catching_up
            )
            if source == "companies":
                self._take_companies(warehouse, fetcher, feeds)
            elif source in _FUND_SOURCES:
                getattr(FundSources(dated.gaps), source)(fetcher, feeds)
            else:
                getattr(dated, source)(fetcher)
            if source == "cdi" and (unrated := dated.gaps.unrated_history()):
                meter.expect(Cost.of(len(unrated), plan.SMALL_REPORT_BYTES))
                dated.curves_for_history(fetcher)
            if source == self.sources[-1] and "price_report" in self.report.sources:
                dated.excuse_old_settlements(self.report.of("price_report"))
        archive.fresh_staging()  # drops the replies that were not kept
        return fetcher.result

    def finish(self, warehouse: Warehouse) -> SourceReport:
        """The report, now that it is known which sources stand in for which."""
        if self.sources:
            weigh_losses(warehouse, self.report, self._span)
            self._note_earlier_curves(warehouse)
        return self.report

    def _note_earlier_curves(self, warehouse: Warehouse) -> None:
        source = next(
            (each for each in ("price_report", "taxa_swap") if each in self.sources), None
        )
        gaps = Gaps(warehouse, self._span, self._named, self._force, self._is_catching_up)
        if source and (absent := gaps.earlier_without_curve()):
            self.report.of(source).notes.append(
                f"there is no term curve for {name_days(absent)}, so rate scenarios do without them"
            )

    def _estimate(
        self, warehouse: Warehouse, archive: RawArchive, sources: list[str]
    ) -> dict[str, Cost]:
        gaps = Gaps(warehouse, self._span, self._named, self._force, self._is_catching_up)
        costs = gaps.costs(archive, sources)
        if not set(sources).isdisjoint(_FUND_SOURCES):
            costs |= FundSources(gaps).costs()
        if "companies" in sources:
            count = len(self._companies_due(warehouse))
            if "cotahist" in sources and not self._shares(warehouse):
                count = _USUAL_COMPANIES if costs["cotahist"].requests else 0
            costs["companies"] = Cost.of(count * _REQUESTS_PER_COMPANY, plan.JSON_BYTES)
        return {source: costs[source] for source in sources}

    def _shares(self, warehouse: Warehouse) -> list[str]:
        days = self._span.days
        return self._named or coverage.shares_in_use(warehouse, days[0], days[-1])

    def _companies_due(self, warehouse: Warehouse) -> list[str]:
        checked = {} if self._force else Memory.read(warehouse.home).companies_checked
        codes = company_codes(self._shares(warehouse))
        return [code for code in codes if checked.get(code) != self._span.today]

    def _take_companies(self, warehouse: Warehouse, fetcher: Fetcher, feeds: Feeds) -> None:
        memory, fetcher.forgives_unreadable = Memory.read(warehouse.home), True
        for code in take_companies(fetcher, feeds, self._companies_due(warehouse)):
            memory.companies_checked[code] = self._span.today
            memory.write(warehouse.home)


def _load_waiting_files(warehouse: Warehouse, report: SourceReport) -> None:
    for outcome in RawArchive(warehouse).load_pending():
        report.of("archive").add(outcome)
    if not coverage.stored_markets(warehouse):
        # What waits in a new home's inbox may show that its user has no use for B3.
        for outcome in load_inbox(warehouse):
            report.of("inbox").add(outcome)


def _b3_underlyings(warehouse: Warehouse, names: Collection[str]) -> list[str] | None:
    """The B3 tickers that the run is about, which may be none; or None for the whole market."""
    markets = coverage.markets_of(warehouse, names)
    in_use = coverage.stored_markets(warehouse) or {warehouse.settings.markets.default}
    if B3.name in in_use and (not markets or None in markets.values()):
        return None
    return [name for name, market in markets.items() if market == B3.name]


def _catch_up_start(warehouse: Warehouse, last: dt.date, remember: bool) -> dt.date:
    """Remembered before anything is fetched, so that an interrupted first run resumes."""
    memory = Memory.read(warehouse.home)
    if memory.catch_up_from is None:
        default = last - dt.timedelta(days=warehouse.settings.download.first_run_days)
        start = max(coverage.stored_days(warehouse, "option_quotes"), default=default)
        memory.catch_up_from = coverage.shift(min(start, last), 0)
        if remember:
            memory.write(warehouse.home)
    return min(memory.catch_up_from, coverage.shift(last, 0))


__getattr__ = deprecated_names(__name__, {"update_sources": "gregas.tasks._released_functions"})
