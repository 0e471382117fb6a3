"""Tries each source from end to end, and stores nothing."""

import datetime as dt
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from gregas.tasks.download.client import MOVED, Client, DownloadError
from gregas.tasks.download.coverage import shift
from gregas.tasks.download.feeds import Download, Feeds
from gregas.tasks.download.fund_sources import ANBIMA_KEEPS
from gregas.tasks.download.report import TITLES
from gregas.tasks.download.span import brasilia_time, last_due
from gregas.tasks.home import Home
from gregas.tasks.settings import Settings


@dataclass(frozen=True)
class Finding:
    source: str
    is_healthy: bool
    detail: str


def check_sources(
    home: Home, settings: Settings, company: str, day: dt.date | None = None
) -> Iterator[Finding]:
    """Fetch and read each source in use for `day`, by default the last session that is due."""
    urls = settings.download
    session = shift(day or last_due(brasilia_time(None), urls.late_after), 0)
    kept_from = shift(shift(brasilia_time(None).date(), 0), 1 - ANBIMA_KEEPS)
    with (
        Client(settings, home.root) as client,
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
    ):
        feeds = Feeds(client, settings, Path(folder))

        def company_history() -> Download | None:
            reply = feeds.company_events(company)
            return feeds.cash_dividends(company, reply[1]) if reply else None

        week_before = session - dt.timedelta(days=7)
        probes: dict[str, tuple[str, object, Callable[[], Download | None]]] = {
            "cotahist": (urls.cotahist_url, session, lambda: feeds.cotahist_day(session)),
            "price_report": (urls.bulletin_url, session, lambda: feeds.price_report(session)),
            "taxa_swap": (urls.bulletin_url, session, lambda: feeds.taxa_swap(session)),
            "index": (urls.index_url, session.year, lambda: feeds.index_year(session.year)),
            "companies": (urls.companies_url, company, company_history),
            "cdi": (
                urls.cdi_url,
                f"the week to {session}",
                lambda: feeds.cdi(week_before, session),
            ),
            "ptax": (
                urls.ptax_url,
                f"the week to {session}",
                lambda: feeds.ptax(week_before, session),
            ),
            "bonds": (urls.anbima_url, session, lambda: feeds.anbima_bonds(session)),
        }
        for source in urls.sources:
            url, subject, probe = probes[source]
            finding = _try(TITLES[source], probe, f"{subject} at {client.address(url).host}")
            if source == "cdi" and not finding.is_healthy:
                place = f"{subject} by SOAP at {client.address(urls.cdi_soap_url).host}"
                other = _try(finding.source, lambda: feeds.cdi_by_soap(week_before, session), place)
                detail = f"{other.detail}. The usual service failed: {finding.detail}"
                finding = replace(other, detail=detail)
            elif source == "bonds":
                place = f"all days at {client.address(urls.tesouro_url).host}"
                other = _try(finding.source, feeds.tesouro_prices, place)
                # ANBIMA keeps only a few days, so an older --date says nothing of it.
                is_healthy = other.is_healthy and (finding.is_healthy or session < kept_from)
                detail = f"ANBIMA: {finding.detail}. Tesouro Direto: {other.detail}"
                finding = Finding(finding.source, is_healthy, detail)
            yield finding


def _try(source: str, probe: Callable[[], Download | None], subject: str) -> Finding:
    started = time.monotonic()
    try:
        download = probe()
    except DownloadError as error:
        return Finding(source, False, str(error))
    if not download or not download.rows:
        advice = f"try another --date or --company; if none works, {MOVED}"
        return Finding(source, False, f"no data for {subject}; {advice}")
    seconds = time.monotonic() - started
    return Finding(source, True, f"{download.rows:,} rows for {subject} in {seconds:.1f} s")
