"""What an update did, source by source."""

import datetime as dt
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

from gregas.tasks.warehouse.loading import LoadOutcome

_DAYS_LISTED = 5
TITLES = {
    "cotahist": "COTAHIST",
    "price_report": "DI1 and IND settlements",
    "taxa_swap": "TaxaSwap",
    "index": "Ibovespa closes",
    "companies": "Dividends and splits",
    "cdi": "CDI",
    "inbox": "Inbox",
    "archive": "Raw archive",
}


def name_days(days: Collection[dt.date]) -> str:
    if len(days) <= _DAYS_LISTED:
        return ", ".join(map(str, sorted(days)))
    return f"{len(days):,} sessions between {min(days)} and {max(days)}"


@dataclass
class SourceResult:
    loads: list[LoadOutcome] = field(default_factory=list)
    pending: list[dt.date] = field(default_factory=list)  # sessions not yet published
    missing: list[dt.date] = field(default_factory=list)  # sessions that should be, and are not
    failures: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add(self, load: LoadOutcome) -> None:
        self.loads.append(load)
        if load.outcome == "refused":
            self.failures.append(f"{Path(load.file).name}: {load.message}")


@dataclass
class SourceReport:
    """`first` and `last` bound the sessions wanted; they are None if nothing was."""

    first: dt.date | None = None
    last: dt.date | None = None
    sources: dict[str, SourceResult] = field(default_factory=dict)
    skipped: str | None = None  # why no download was tried

    def of(self, source: str) -> SourceResult:
        return self.sources.setdefault(source, SourceResult())

    @property
    def loads(self) -> list[LoadOutcome]:
        return [load for result in self.sources.values() for load in result.loads]

    @property
    def problems(self) -> list[str]:
        """What failed, or is overdue. Empty when all is well."""
        lines = []
        for source, result in self.sources.items():
            lines += [f"{TITLES[source]}: {failure}" for failure in result.failures]
            if result.missing:
                why = "" if result.failures else ", although B3 was open: the service has no data"
                lines.append(f"{TITLES[source]}: missing for {name_days(result.missing)}{why}")
        return lines

    @property
    def pending(self) -> list[str]:
        """What is absent but not yet late. The next run fetches it."""
        return [
            f"{TITLES[source]}: not yet published for {name_days(result.pending)}"
            for source, result in self.sources.items()
            if result.pending
        ]

    @property
    def notes(self) -> list[str]:
        """What is worth knowing and needs no action."""
        notes = [
            f"{TITLES[source]}: {note}"
            for source, result in self.sources.items()
            for note in result.notes
        ]
        return [self.skipped, *notes] if self.skipped else notes
