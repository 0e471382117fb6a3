"""Fetches what only portfolios use: the dollar and government bonds. Neither fails a run."""

import datetime as dt
from dataclasses import dataclass

from gregas.quant.listed_futures import PTAX
from gregas.tasks.download import coverage, plan
from gregas.tasks.download.feeds import Feeds
from gregas.tasks.download.fetcher import Fetcher
from gregas.tasks.download.gaps import Days, Gaps, cdi_spans
from gregas.tasks.download.plan import Cost
from gregas.tasks.download.report import name_days
from gregas.tasks.warehouse.download_memory import Memory

ANBIMA_KEEPS = 5  # sessions


@dataclass(frozen=True)
class FundSources:
    gaps: Gaps

    def costs(self) -> dict[str, Cost]:
        bonds = Cost.of(len(self._anbima_days()), plan.ANBIMA_BYTES)
        is_old_wanted = bool(self._tesouro_days() - self._anbima_days())
        return {
            "ptax": Cost.of(len(self._ptax_spans()), plan.JSON_BYTES),
            "bonds": bonds + Cost.of(is_old_wanted, plan.TESOURO_BYTES),
        }

    def ptax(self, fetcher: Fetcher, feeds: Feeds) -> None:
        wanted = self.gaps.wanted_with_history(self.gaps.stored("prices", PTAX))
        for first, last in self._ptax_spans():
            fetcher.store(fetcher.ask(feeds.ptax, first, last))
        absent = wanted - self.gaps.stored("prices", PTAX)
        fetcher.account(absent, self.gaps.span)

    def bonds(self, fetcher: Fetcher, feeds: Feeds) -> None:
        """ANBIMA's file for the last days, and Tesouro Direto's for those that it does not give."""
        home, span = self.gaps.warehouse.home, self.gaps.span
        fetcher.take_days(feeds.anbima_bonds, self._anbima_days())
        if overdue := {day for day in self._tesouro_days() if day <= span.due_through}:
            other = fetcher.aside()  # It is on another host.
            history = other.ask(feeds.tesouro_prices)
            other.store(history, even_if_known=self.gaps.force)
            fetcher.result.failures += other.result.failures
            if history and not other.result.failures:
                memory = Memory.read(home)
                # Its last day may be behind, and a hole before that day will never be filled.
                memory.bond_history_through = history.last_date
                memory.write(home)
            if found := overdue & self._stored():
                fetcher.result.notes.append(
                    f"Tesouro Direto's morning prices stand in for ANBIMA's on {name_days(found)}"
                )
        fetcher.account(self.gaps.wanted(self._stored()) - self._stored(), span)

    def _ptax_spans(self) -> list[tuple[dt.date, dt.date]]:
        """Each starts after the session before, since banks open on some days when B3 does not."""
        days = self.gaps.closed(self.gaps.wanted_with_history(self.gaps.stored("prices", PTAX)))
        return [
            (coverage.shift(first, -1) + dt.timedelta(days=1), last)
            for first, last in cdi_spans(days)
        ]

    def _stored(self) -> Days:
        return self.gaps.stored("bond_prices", None)

    def _anbima_days(self) -> Days:
        """Tesouro Direto's prices do not count as stored here, since ANBIMA's replace them."""
        newest = coverage.shift(self.gaps.span.closed_through, 0)
        kept = coverage.sessions(coverage.shift(newest, 1 - ANBIMA_KEEPS), newest)
        return self.gaps.wanted(coverage.own_bond_days(self.gaps.warehouse)).intersection(kept)

    def _tesouro_days(self) -> Days:
        through = Memory.read(self.gaps.warehouse.home).bond_history_through
        absent = self.gaps.closed(self.gaps.span.days) - self._stored()
        return {day for day in absent if self.gaps.force or not through or day > through}
