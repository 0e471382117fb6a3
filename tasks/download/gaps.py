"""Which sessions each dated source lacks, and what fetching them would cost. Asks no host."""

import datetime as dt
from collections.abc import Collection
from dataclasses import dataclass

from gregas.quant.futures import DI1
from gregas.quant.markets import B3
from gregas.tasks.download import coverage, plan
from gregas.tasks.download.feeds import CDI_SPAN
from gregas.tasks.download.plan import Cost
from gregas.tasks.download.raw_archive import RawArchive
from gregas.tasks.download.span import Span
from gregas.tasks.warehouse.database import Warehouse

_SMALL_REPORTS_KNOWN_FROM = dt.date(2023, 2, 2)
Days = set[dt.date]


@dataclass(frozen=True)
class Gaps:
    warehouse: Warehouse
    span: Span
    underlyings: list[str] | None
    force: bool
    is_catching_up: bool

    def costs(self, archive: RawArchive, sources: Collection[str]) -> dict[str, Cost]:
        """What those of `sources` that go by date would ask for, if all went well."""
        costs, reports = {}, set()
        if "cotahist" in sources:
            costs["cotahist"] = self._cotahist_cost(archive)
        if "index" in sources:
            costs["index"] = Cost.of(len(years(self.index_days(archive)[1])), plan.JSON_BYTES)
        if "price_report" in sources:
            reports = self.price_report_days(archive)[1]
            whole = sum(day < _SMALL_REPORTS_KNOWN_FROM for day in reports)
            reports |= self.earlier_price_report_days()
            costs["price_report"] = Cost.of(len(reports), plan.SMALL_REPORT_BYTES)
            costs["price_report"] += Cost.of(whole, plan.WHOLE_REPORT_BYTES)
        if "taxa_swap" in sources:
            swaps = (self.taxa_swap_days(archive)[1] | self.earlier_taxa_swap_days()) - reports
            costs["taxa_swap"] = Cost.of(len(swaps), plan.TAXA_SWAP_BYTES)
        if "cdi" in sources:
            costs["cdi"] = Cost.of(len(cdi_spans(self.closed(self.cdi_days()))), plan.JSON_BYTES)
        return costs

    def cotahist_days(self, archive: RawArchive) -> tuple[Days, Days]:
        """The sessions that are missing, and those to check again."""
        recorded = coverage.cotahist_days(self.warehouse)
        rechecked = self._rechecked(archive, "COTAHIST_D{:%d%m%Y}.ZIP")
        missing = self.wanted(recorded | self._days_with_options())
        is_whole_market = bool(missing or rechecked or recorded.intersection(self.span.days))
        missing |= set(self.span.history) - recorded - self._days_with_prices(is_whole_market)
        return missing, rechecked

    def price_report_days(self, archive: RawArchive) -> tuple[Days, Days]:
        """The sessions that are missing, and those to ask for. So are the next two."""
        start = self.warehouse.settings.download.price_reports_from
        missing = self.wanted(self.stored("futures", DI1)) - self.days_never_opened()
        rechecked = self._rechecked(archive, "SPRD{:%y%m%d}.zip", "PR{:%y%m%d}.zip")
        return since(missing, start), since(self.closed(missing) | rechecked, start)

    def taxa_swap_days(self, archive: RawArchive) -> tuple[Days, Days]:
        start = self.warehouse.settings.download.taxa_swap_from
        needless = self.stored("futures", DI1) | self.days_never_opened()
        missing = self.wanted(self.stored("curve_vertices", "PRE")) - needless
        rechecked = self._rechecked(archive, "TS{:%y%m%d}.ex_") - needless
        return since(missing, start), since(self.closed(missing) | rechecked, start)

    def earlier_price_report_days(self) -> Days:
        """Only the small report is worth fetching for them."""
        start = self.warehouse.settings.download.price_reports_from
        return since(self.earlier_without_curve(), max(start, _SMALL_REPORTS_KNOWN_FROM))

    def earlier_taxa_swap_days(self) -> Days:
        return since(self.earlier_without_curve(), self.warehouse.settings.download.taxa_swap_from)

    def earlier_without_curve(self) -> Days:
        """Of the sessions before the span, those of the scenario window and those computed."""
        settings = self.warehouse.settings
        count = settings.download.curve_sessions
        count = settings.scenarios.window if count is None else count
        wanted = {*self.span.history[::-1][:count], *self.span.computed} - self.days_never_opened()
        return wanted - self.stored("curve_vertices", DI1) - self.stored("curve_vertices", "PRE")

    def index_days(self, archive: RawArchive) -> tuple[Days, Days]:
        missing = self.wanted_with_history(self.stored("prices", B3.index))
        rechecked = self._rechecked(archive, f"IndexStatistics_{B3.index}_{{:%Y}}.json")
        return missing, self.closed(missing) | rechecked

    def cdi_days(self) -> Days:
        return self.wanted_with_history(self.stored("curve_vertices", "CDI"))

    def _cotahist_cost(self, archive: RawArchive) -> Cost:
        missing, daily = self.cotahist_days(archive)
        closed, annual = self.closed(missing), Cost()
        for year in years(closed):
            if self.takes_annual_file(in_year(closed, year)):
                whole = coverage.sessions(dt.date(year, 1, 1), dt.date(year, 12, 31))
                annual += Cost(1, plan.cotahist_bytes(self.closed(whole)))
            else:
                daily |= in_year(closed, year)
        return annual + Cost(len(daily), plan.cotahist_bytes(daily))

    def takes_annual_file(self, days: Days) -> bool:
        return len(days) >= self.warehouse.settings.download.annual_file_sessions

    def unrated_history(self) -> Days:
        """The earlier sessions with options and no rate. Their VaR calibrates the later ones'."""
        quoted = self.stored("option_quotes", None).intersection(self.span.history)
        return coverage.without_rate(self.warehouse, quoted)

    def stored(self, table: str, key: str | None) -> Days:
        return coverage.stored_days(self.warehouse, table, key)

    def _days_with_options(self) -> Days:
        keys: Collection[str | None] = self.underlyings or [None]
        return set.intersection(*(self.stored("option_quotes", key) for key in keys))

    def _days_with_prices(self, is_whole_market: bool) -> Days:
        """A user's own prices serve for a user's own options, but not for all of B3's."""
        if self.underlyings:
            shares = [name for name in self.underlyings if name not in B3.indices]
            return set(self.span.history).intersection(
                *(self.stored("prices", share) for share in shares)
            )
        return set() if is_whole_market else coverage.share_days(self.warehouse)

    def days_never_opened(self) -> Days:
        """Sessions by our calendar that an annual COTAHIST file steps over."""
        return coverage.cotahist_days(self.warehouse) - coverage.share_days(self.warehouse)

    def wanted(self, stored: Days) -> Days:
        return set(self.span.days) - (set() if self.force else stored)

    def wanted_with_history(self, stored: Days) -> Days:
        wanted = self.wanted(stored) | ({*self.span.history, *self.span.computed} - stored)
        return wanted - self.days_never_opened()

    def closed(self, days: Collection[dt.date]) -> Days:
        return {day for day in days if day <= self.span.closed_through}

    def _rechecked(self, archive: RawArchive, *names: str) -> Days:
        """The last sessions. A run with dates leaves alone those that the user loaded."""
        count = self.warehouse.settings.download.recheck_sessions
        return {
            day
            for day in sorted(self.closed(self.span.days), reverse=True)[:count]
            if self.is_catching_up or any(archive.has(name.format(day)) for name in names)
        }


def cdi_spans(days: Days) -> list[tuple[dt.date, dt.date]]:
    spans: list[tuple[dt.date, dt.date]] = []
    for day in sorted(days):
        first = spans.pop()[0] if spans and day <= spans[-1][0] + CDI_SPAN else day
        spans.append((first, day))
    return spans


def years(days: Days) -> list[int]:
    return sorted({day.year for day in days}, reverse=True)


def since(days: Days, start: dt.date) -> Days:
    return {day for day in days if day >= start}


def in_year(days: Days, year: int) -> Days:
    return {day for day in days if day.year == year}
