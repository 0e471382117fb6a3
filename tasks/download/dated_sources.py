"""Fetches the missing sessions of each source that is published by date."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass

from gregas.quant.futures import DI1
from gregas.quant.markets import B3
from gregas.tasks.download import coverage
from gregas.tasks.download.feeds import Download, Feeds
from gregas.tasks.download.fetcher import Fetcher
from gregas.tasks.download.gaps import Days, Gaps, cdi_spans, in_year, since, years
from gregas.tasks.download.report import SourceResult, name_days
from gregas.tasks.download.span import Span
from gregas.tasks.warehouse.database import Warehouse

# Older than this, absent DI1 settlements are no longer a problem if TaxaSwap stands in.
_RECENT_SESSIONS = 20
_NOT_RECHECKED = "what is stored could not be checked for corrections"
_NO_EARLIER_CURVES = "the curves of some earlier sessions could not be fetched"


@dataclass(frozen=True)
class DatedSources:
    warehouse: Warehouse
    feeds: Feeds
    span: Span
    underlyings: list[str] | None
    force: bool
    is_catching_up: bool

    @property
    def gaps(self) -> Gaps:
        return Gaps(self.warehouse, self.span, self.underlyings, self.force, self.is_catching_up)

    def cotahist(self, fetcher: Fetcher) -> None:
        missing, rechecked = self.gaps.cotahist_days(fetcher.archive)
        # Newest first, so that trouble with old files never holds up today's.
        closed = self.gaps.closed(missing)
        for year in years(closed):
            rechecked -= self._take_year(fetcher, year, in_year(closed, year))
        with fetcher.optional(_NOT_RECHECKED) as again:
            again.take_days(self.feeds.cotahist_day, rechecked)

        fetcher.account(missing - coverage.share_days(self.warehouse), self.span)
        if shut := self.gaps.days_never_opened().intersection(self.span.days) - missing:
            fetcher.result.notes.append(f"B3's own files have no session on {name_days(shut)}")

    def price_report(self, fetcher: Fetcher) -> None:
        missing, asked = self.gaps.price_report_days(fetcher.archive)
        fetcher.take_days(self.feeds.price_report, asked & missing)
        with fetcher.optional(_NOT_RECHECKED) as again:
            again.take_days(self.feeds.price_report_again, asked - missing)
        with fetcher.optional(_NO_EARLIER_CURVES) as earlier:
            earlier.take_days(self.feeds.small_price_report, self.gaps.earlier_price_report_days())
        fetcher.account(missing - self.gaps.stored("futures", DI1), self.span)

    def taxa_swap(self, fetcher: Fetcher) -> None:
        missing, asked = self.gaps.taxa_swap_days(fetcher.archive)
        fetcher.take_days(self.feeds.taxa_swap, asked & missing)
        with fetcher.optional(_NOT_RECHECKED) as again:
            again.take_days(self.feeds.taxa_swap, asked - missing)
        with fetcher.optional(_NO_EARLIER_CURVES) as earlier:
            earlier.take_days(self.feeds.taxa_swap, self.gaps.earlier_taxa_swap_days())
        fetcher.account(missing - self.gaps.stored("curve_vertices", "PRE"), self.span)

    def index(self, fetcher: Fetcher) -> None:
        missing, asked = self.gaps.index_days(fetcher.archive)
        needed = years(asked & missing)
        for year in needed:
            fetcher.store(fetcher.ask(self.feeds.index_year, year))
        with fetcher.optional(_NOT_RECHECKED) as again:
            for year in (year for year in years(asked) if year not in needed):
                again.store(again.ask(self.feeds.index_year, year))
        fetcher.account(missing - self.gaps.stored("prices", B3.index), self.span)

    def cdi(self, fetcher: Fetcher) -> None:
        """From the JSON service, else from the SOAP one."""
        wanted = self.gaps.cdi_days()
        # A day's rate comes out on the next business day.
        due = coverage.shift(coverage.shift(self.span.due_through, 0), -1)
        missing = self._take_cdi(fetcher, self.feeds.cdi, wanted)
        if fetcher.result.failures or any(day <= due for day in missing):
            other = Fetcher(fetcher.archive, SourceResult(), fetcher.progress)
            missing = self._take_cdi(other, self.feeds.cdi_by_soap, missing)
            result = fetcher.result
            result.loads += other.result.loads
            if other.result.loads and not other.result.failures:
                why = result.failures[0] if result.failures else "the usual service has no data"
                result.notes.append(f"taken from the bank's SOAP service ({why})")
                result.failures.clear()
            result.failures += [
                each.replace(": ", " by SOAP: ", 1) for each in other.result.failures
            ]
        # An earlier session needs it only if it has options: see `curves_for_history`.
        fetcher.account(missing.intersection(self.span.days), self.span, due)

    def curves_for_history(self, fetcher: Fetcher) -> None:
        """Take B3's curves in place of the CDI: the smallest file first, never the 12 MB one."""
        download = self.warehouse.settings.download
        routes = {
            "price_report": (self.feeds.small_price_report, download.price_reports_from),
            "taxa_swap": (self.feeds.taxa_swap, download.taxa_swap_from),
        }
        wanted = left = self.gaps.unrated_history()
        for source, (request, start) in routes.items():
            if source in download.sources:
                other = Fetcher(fetcher.archive, SourceResult(), fetcher.progress)
                other.take_days(request, since(left, start))
                fetcher.result.loads += other.result.loads
                fetcher.result.failures += other.result.failures[-1:]
                left = self.gaps.unrated_history()
        if found := wanted - left:
            fetcher.result.notes.append(f"B3's curves stand in for {name_days(found)}")

    def excuse_old_settlements(self, result: SourceResult) -> None:
        """B3 has a few days with no price report. They must not fail every run from then on."""
        old = set(self.span.days[:-_RECENT_SESSIONS]) & self.gaps.stored("curve_vertices", "PRE")
        if excused := old.intersection(result.missing):
            result.missing = sorted(set(result.missing) - excused)
            result.notes.append(f"none for {name_days(excused)}, so TaxaSwap stands in")

    def _take_cdi(
        self, fetcher: Fetcher, request: Callable[[dt.date, dt.date], Download | None], days: Days
    ) -> Days:
        """Return the days that are still missing."""
        for first, last in cdi_spans(self.gaps.closed(days)):
            fetcher.store(fetcher.ask(request, first, last))
        return days - self.gaps.stored("curve_vertices", "CDI")

    def _take_year(self, fetcher: Fetcher, year: int, days: Days) -> Days:
        """Return the days whose daily file was asked for."""
        if self.gaps.takes_annual_file(days):
            annual = fetcher.ask(self.feeds.cotahist_year, year)
            fetcher.store(annual)
            # The current year's file grows, and may be a day or two behind the daily ones.
            behind = days - coverage.cotahist_days(self.warehouse) if annual else days
            fetcher.take_days(self.feeds.cotahist_day, behind)
            return behind
        fetcher.take_days(self.feeds.cotahist_day, days)
        # B3 may not keep old daily files.
        absent = days - coverage.cotahist_days(self.warehouse)
        if absent and min(absent) <= self.span.due_through:
            fetcher.store(fetcher.ask(self.feeds.cotahist_year, year))
        return days
