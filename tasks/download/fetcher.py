"""Takes one source's replies into the warehouse, and stops asking a source that is not there."""

import datetime as dt
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import TypeVar

from gregas.tasks.download.client import DownloadError, HostDownError
from gregas.tasks.download.feeds import Download, UnreadableError
from gregas.tasks.download.raw_archive import RawArchive
from gregas.tasks.download.report import LEFT_FOR_LATER, SourceResult, name_days
from gregas.tasks.download.span import Span

# Each failure has already had its retries.
FAILURES_IN_A_ROW = 3
EMPTY_DAYS_IN_A_ROW = 20

Reply = TypeVar("Reply")


@dataclass
class Fetcher:
    archive: RawArchive
    result: SourceResult
    progress: Callable[[str], object]
    is_host_down: bool = False
    # By kind of request: daily files may work while annual ones do not.
    failures_in_a_row: Counter[Callable[..., object]] = field(default_factory=Counter)
    # One company's odd reply says nothing of the next company's.
    forgives_unreadable: bool = False

    def aside(self) -> "Fetcher":
        """One whose loads count as these do, and whose failures are its own."""
        return Fetcher(self.archive, SourceResult(loads=self.result.loads), self.progress)

    @contextmanager
    def optional(self, loss: str) -> Iterator["Fetcher"]:
        """For requests that the run can do without: a failure is a note, which starts as `loss`."""
        other = self.aside()
        other.is_host_down = self.is_host_down
        other.failures_in_a_row = self.failures_in_a_row.copy()
        yield other
        self.is_host_down = other.is_host_down
        self.result.notes += [f"{loss} ({trouble})" for trouble in other.result.troubles]

    def account(self, absent: set[dt.date], span: Span, due: dt.date | None = None) -> None:
        """Sort the sessions still absent into the history's, the overdue and the awaited."""
        due = due or span.due_through
        if early := absent - set(span.days):
            self.result.notes.append(f"estimation has to do without {name_days(early)}")
        self.result.missing = sorted(day for day in absent - early if day <= due)
        self.result.pending = sorted(day for day in absent - early if day > due)

    def has_given_up(self, *requests: Callable[..., object]) -> bool:
        failures = (self.failures_in_a_row[request] for request in requests)
        return self.is_host_down or max(failures) >= FAILURES_IN_A_ROW

    def ask(self, request: Callable[..., Reply], *arguments: object) -> Reply | None:
        """The reply; None if there is no data or the request failed, which is then recorded."""
        if self.has_given_up(request):
            return None
        try:
            reply = request(*arguments)
        except DownloadError as error:
            if not (self.forgives_unreadable and isinstance(error, UnreadableError)):
                self.failures_in_a_row[request] += 1
            self.is_host_down = isinstance(error, HostDownError)
            ending = LEFT_FOR_LATER if self.has_given_up(request) else ""
            self.result.failures.append(f"{error}{ending}")
            return None
        self.failures_in_a_row[request] = 0
        return reply

    def store(self, download: Download | None, even_if_known: bool = False) -> bool:
        """Keep and load a reply that says something new, and tell whether it did."""
        if download is None:
            return False
        if not download.rows or not (even_if_known or self.archive.is_news(download.path)):
            with suppress(PermissionError):  # a virus scanner has it; staging is emptied later
                download.path.unlink()
            return False
        self.progress(f"Loading {download.path.name}")
        outcome = self.archive.load(self.archive.keep(download.path))
        self.result.add(outcome)
        return outcome.outcome != "refused"

    def take_days(
        self, request: Callable[[dt.date], Download | None], days: Iterable[dt.date]
    ) -> None:
        """Newest first: a long run of empty replies then means that the history ends there."""
        empty_in_a_row = 0
        for day in sorted(days, reverse=True):
            if empty_in_a_row >= EMPTY_DAYS_IN_A_ROW:
                self.result.notes.append(
                    f"after {empty_in_a_row} sessions with no file, those up to {day} "
                    "were not asked for"
                )
                return
            download = self.ask(request, day)
            if self.has_given_up(request):
                return
            empty_in_a_row = 0 if download else empty_in_a_row + 1
            self.store(download)
