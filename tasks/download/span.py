"""Which sessions an update is responsible for, and when each is due."""

import datetime as dt
from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

from gregas.tasks.download.coverage import sessions, shift
from gregas.tasks.settings import Settings

BRASILIA = ZoneInfo("America/Sao_Paulo")
# Nothing about a session is published before it closes.
CLOSING_TIME = dt.time(18, 0)


def brasilia_time(now: dt.datetime | None) -> dt.datetime:
    """The wall clock in Brasília. A time with no zone is taken to be that already."""
    now = now or dt.datetime.now(BRASILIA)
    return now.astimezone(BRASILIA).replace(tzinfo=None) if now.tzinfo else now


def last_closed(now: dt.datetime) -> dt.date:
    """The last day whose session, if it had one, is over."""
    return now.date() - dt.timedelta(days=now.time() < CLOSING_TIME)


def last_due(now: dt.datetime, late_after: dt.time) -> dt.date:
    """The last day whose files should be there by now."""
    return now.date() - dt.timedelta(days=1 if now.time() >= late_after else 2)


@dataclass(frozen=True)
class Span:
    days: list[dt.date]  # from the first date to the last, but none after today
    history: list[dt.date]  # the sessions before them that estimation needs
    today: dt.date
    closed_through: dt.date
    due_through: dt.date
    # The earlier sessions whose quotes came in an annual file, and which the run will compute.
    computed: list[dt.date] = field(default_factory=list)

    @classmethod
    def of(cls, first: dt.date, last: dt.date, now: dt.datetime, settings: Settings) -> "Span":
        download, today = settings.download, now.date()
        count = download.estimation_sessions
        count = max(settings.garch.window, settings.scenarios.window) if count is None else count
        first = max(first, download.earliest)
        days = sessions(first, min(last, today))
        history = []
        if days and count:
            # A month's fit uses the returns before that month, and one more price than returns.
            start = shift(days[0].replace(day=1), -count - 1)
            history = sessions(max(start, download.earliest), days[0])[:-1]
        return cls(
            days=days,
            history=history,
            today=today,
            closed_through=last_closed(now),
            due_through=last_due(now, download.late_after),
        )
