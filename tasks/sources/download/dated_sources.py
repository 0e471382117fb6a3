"""Fetches the missing sessions of each source that is published by date."""

import datetime as dt
from collections.abc import Collection
from dataclasses import dataclass

from gregas.quant.futures import DI1
from gregas.quant.markets import B3
from gregas.tasks.sources.download import coverage
from gregas.tasks.sources.download.feeds import CDI_SPAN, Feeds
from gregas.tasks.sources.download.fetcher import Fetcher
from gregas.tasks.sources.download.report import SourceResult, name_days
from gregas.tasks.sources.download.span import Span
from gregas.tasks.warehouse.writer import Warehouse

# Older than this, absent DI1 settlements are no longer a problem if TaxaSwap stands in.
_RECENT_SESSIONS = 20
Days = set[dt.date]


@dataclass(frozen=True)
class DatedSources:
    warehouse: Warehouse
    feeds: Feeds
    span: Span
    underlyings: list[str] | None
    force: bool
    is_catching_up: bool

    def cotahist(self, fetcher: Fetcher) -> None:
        recorded = coverage.cotahist_days(self.warehouse)
        rechecked = self._rechecked(fetcher, "COTAHIST_D{:%d%m%Y}.ZIP")
        missing = self._wanted(recorded | self._days_with_options())
        is_whole_market = bool(missing or rechecked or recorded.intersection(self.span.days))
        missing |= set(self.span.history) - recorded - self._days_with_prices(is_whole_market)

        # Newest first, so that trouble with old files never holds up today's.
        closed = self._closed(missing)
        for year in sorted({day.year for day in closed | rechecked}, reverse=True):
            self._take_year(fetcher, year, _in_year(closed, year), _in_year(rechecked, year))

        self._account(fetcher, missing - coverage.share_days(self.warehouse))
        if shut := self._days_never_opened().intersection(self.span.days) - missing:
            fetcher.result.notes.append(f"B3's own files have no session on {name_days(shut)}")

    def price_report(self, fetcher: Fetcher) -> None:
        start = self.warehouse.settings.download.price_reports_from
        missing = self._wanted(self._stored("futures", DI1)) - self._days_never_opened()
        missing = {day for day in missing if day >= start}
        rechecked = self._rechecked(fetcher, "SPRD{:%y%m%d}.zip", "PR{:%y%m%d}.zip")
        days = {day for day in self._closed(missing) | rechecked if day >= start}
        fetcher.take_days(self.feeds.price_report, days)
        self._account(fetcher, missing - self._stored("futures", DI1))

    def taxa_swap(self, fetcher: Fetcher) -> None:
        start = self.warehouse.settings.download.taxa_swap_from
        needless = self._stored("futures", DI1) | self._days_never_opened()
        missing = self._wanted(self._stored("curve_vertices", "PRE")) - needless
        missing = {day for day in missing if day >= start}
        rechecked = self._rechecked(fetcher, "TS{:%y%m%d}.ex_") - needless
        days = {day for day in self._closed(missing) | rechecked if day >= start}
        fetcher.take_days(self.feeds.taxa_swap, days)
        self._account(fetcher, missing - self._stored("curve_vertices", "PRE"))

    def index(self, fetcher: Fetcher) -> None:
        missing = self._wanted_with_history(self._stored("prices", B3.index))
        rechecked = self._rechecked(fetcher, f"IndexStatistics_{B3.index}_{{:%Y}}.json")
        for year in sorted({day.year for day in self._closed(missing) | rechecked}, reverse=True):
            fetcher.store(fetcher.ask(self.feeds.index_year, year))
        self._account(fetcher, missing - self._stored("prices", B3.index))

    def cdi(self, fetcher: Fetcher) -> None:
        missing = self._wanted_with_history(self._stored("curve_vertices", "CDI"))
        days = sorted(self._closed(missing))
        while days:
            batch = [day for day in days if day <= days[0] + CDI_SPAN]
            fetcher.store(fetcher.ask(self.feeds.cdi, batch[0], batch[-1]))
            days = days[len(batch) :]
        # A day's rate comes out on the next business day.
        due = coverage.shift(coverage.shift(self.span.due_through, 0), -1)
        self._account(fetcher, missing - self._stored("curve_vertices", "CDI"), due)

    def excuse_old_settlements(self, result: SourceResult) -> None:
        """B3 has a few days with no price report. They must not fail every run from then on."""
        old = set(self.span.days[:-_RECENT_SESSIONS]) & self._stored("curve_vertices", "PRE")
        if excused := old.intersection(result.missing):
            result.missing = sorted(set(result.missing) - excused)
            result.notes.append(f"none for {name_days(excused)}, so TaxaSwap stands in")

    def _take_year(self, fetcher: Fetcher, year: int, days: Days, rechecked: Days) -> None:
        if len(days) >= self.warehouse.settings.download.annual_file_sessions:
            annual = fetcher.ask(self.feeds.cotahist_year, year)
            fetcher.store(annual)
            # The current year's file grows, and may be a day or two behind the daily ones.
            behind = days - coverage.cotahist_days(self.warehouse) if annual else days
            fetcher.take_days(self.feeds.cotahist_day, behind | rechecked)
        else:
            fetcher.take_days(self.feeds.cotahist_day, days | rechecked)
            # B3 may not keep old daily files.
            absent = days - coverage.cotahist_days(self.warehouse)
            if absent and min(absent) <= self.span.due_through:
                fetcher.store(fetcher.ask(self.feeds.cotahist_year, year))

    def _stored(self, table: str, key: str | None) -> Days:
        return coverage.stored_days(self.warehouse, table, key)

    def _days_with_options(self) -> Days:
        keys: Collection[str | None] = self.underlyings or [None]
        return set.intersection(*(self._stored("option_quotes", key) for key in keys))

    def _days_with_prices(self, is_whole_market: bool) -> Days:
        """A user's own prices serve for a user's own options, but not for all of B3's."""
        if self.underlyings:
            shares = [name for name in self.underlyings if name not in B3.indices]
            return set(self.span.history).intersection(
                *(self._stored("prices", share) for share in shares)
            )
        return set() if is_whole_market else coverage.share_days(self.warehouse)

    def _days_never_opened(self) -> Days:
        """Sessions by our calendar that an annual COTAHIST file steps over."""
        return coverage.cotahist_days(self.warehouse) - coverage.share_days(self.warehouse)

    def _wanted(self, stored: Days) -> Days:
        return set(self.span.days) - (set() if self.force else stored)

    def _wanted_with_history(self, stored: Days) -> Days:
        wanted = self._wanted(stored) | (set(self.span.history) - stored)
        return wanted - self._days_never_opened()

    def _closed(self, days: Collection[dt.date]) -> Days:
        return {day for day in days if day <= self.span.closed_through}

    def _rechecked(self, fetcher: Fetcher, *names: str) -> Days:
        """The last sessions. A run with dates leaves alone those that the user loaded."""
        count = self.warehouse.settings.download.recheck_sessions
        return {
            day
            for day in sorted(self._closed(self.span.days), reverse=True)[:count]
            if self.is_catching_up or any(fetcher.archive.has(name.format(day)) for name in names)
        }

    def _account(self, fetcher: Fetcher, absent: Days, due: dt.date | None = None) -> None:
        due = due or self.span.due_through
        result = fetcher.result
        if early := absent.intersection(self.span.history):
            result.notes.append(f"estimation has to do without {name_days(early)}")
        result.missing = sorted(day for day in absent - early if day <= due)
        result.pending = sorted(day for day in absent - early if day > due)


def _in_year(days: Days, year: int) -> Days:
    return {day for day in days if day.year == year}
