"""What an update did, source by source."""

import datetime as dt
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from gregas.tasks.loading.loader import LoadOutcome

_DAYS_LISTED = 5
_FILES_LISTED = 3
LEFT_FOR_LATER = ". The rest was left for the next run"
TITLES = {
    "cotahist": "COTAHIST",
    "price_report": "Futures settlements",
    "taxa_swap": "TaxaSwap",
    "index": "Ibovespa closes",
    "companies": "Dividends and splits",
    "cdi": "CDI",
    "ptax": "PTAX",
    "bonds": "Government bonds",
    "inbox": "Inbox",
    "archive": "Raw archive",
}


def name_days(days: Collection[dt.date]) -> str:
    if len(days) <= _DAYS_LISTED:
        return ", ".join(map(str, sorted(days)))
    return f"{len(days):,} sessions between {min(days)} and {max(days)}"


def _some(files: list[str]) -> str:
    rest = len(files) - _FILES_LISTED
    return ", ".join(files[:_FILES_LISTED]) + (f" and {rest:,} more" if rest > 0 else "")


@dataclass
class SourceResult:
    loads: list[LoadOutcome] = field(default_factory=list)
    pending: list[dt.date] = field(default_factory=list)  # sessions not yet published
    missing: list[dt.date] = field(default_factory=list)  # sessions that should be, and are not
    failures: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # Known once every source has been tried: how much the trouble matters, and why.
    level: Literal["problem", "warning", "note"] = "problem"
    effect: str | None = None

    @property
    def is_troubled(self) -> bool:
        return bool(self.failures or self.missing)

    @property
    def troubles(self) -> list[str]:
        """What failed or is overdue, and what follows from that."""
        files_by_cause: dict[str, list[str]] = {}
        for failure in self.failures:
            file, _, cause = failure.removesuffix(LEFT_FOR_LATER).partition(": ")
            files_by_cause.setdefault(cause, []).append(file)
        lines = [
            f"{_some(files)}: {cause}".removesuffix(": ") for cause, files in files_by_cause.items()
        ]
        if any(failure.endswith(LEFT_FOR_LATER) for failure in self.failures):
            lines[-1] += LEFT_FOR_LATER
        if self.missing:
            why = "" if self.failures else ", although B3 was open: the service has no data"
            lines.append(f"missing for {name_days(self.missing)}{why}")
        if lines and self.effect:
            lines[-1] += f". {self.effect[0].upper()}{self.effect[1:]}"
        return lines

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
        """What failed or is overdue, at the cost of results. Empty when all is well."""
        return self._troubles("problem")

    @property
    def warnings(self) -> list[str]:
        """What failed or is overdue, where another source stands in."""
        return self._troubles("warning")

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
        notes += self._troubles("note")
        return [self.skipped, *notes] if self.skipped else notes

    def _troubles(self, level: str) -> list[str]:
        return [
            f"{TITLES[source]}: {line}"
            for source, result in self.sources.items()
            if result.level == level
            for line in result.troubles
        ]
