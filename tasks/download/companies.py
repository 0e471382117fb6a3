"""Fetches each company's or real-estate fund's dividends and splits, at most once a day."""

from collections.abc import Iterator

from gregas.tasks.download.client import DownloadError
from gregas.tasks.download.feeds import Feeds
from gregas.tasks.download.fetcher import Fetcher

_ROOT_LENGTH = 4


def company_codes(tickers: list[str]) -> list[str]:
    """PETR for PETR3 and PETR4. A ticker of another form names no company that B3 knows."""
    codes = {ticker[:_ROOT_LENGTH] for ticker in tickers if ticker[_ROOT_LENGTH:][:1].isdigit()}
    return sorted(code for code in codes if code.isascii() and code.isalnum())


def take_companies(fetcher: Fetcher, feeds: Feeds, codes: list[str]) -> Iterator[str]:
    """Yield each code once it has been checked in full."""
    unknown, unpaid = [], []
    for code in codes:
        failures = len(fetcher.result.failures)
        reply = fetcher.ask(feeds.company_events, code)
        if reply:
            events, trading_name = reply
            cash = fetcher.ask(feeds.cash_dividends, code, trading_name) if trading_name else None
            # The events list only recent cash, perhaps only some instalments of a day, so the
            # full history is loaded after them and prevails.
            fetcher.store(cash, even_if_known=fetcher.store(events))
            if not trading_name or (cash and not cash.rows):
                unpaid.append(code)
        if fetcher.has_given_up(feeds.company_events, feeds.cash_dividends):
            break
        if len(fetcher.result.failures) == failures:
            if not reply and not _take_fund(fetcher, feeds, code):
                unknown.append(code)
            yield code
    if unknown:
        fetcher.result.notes.append(
            f"B3 lists no company {', '.join(unknown)} (most funds and renamed issuers have none), "
            "so their dividends and splits are known only where COTAHIST's option strikes show "
            "them. Load any others from a file"
        )
    if unpaid:
        fetcher.result.notes.append(f"B3 has no history of dividends for {', '.join(unpaid)}")


def _take_fund(fetcher: Fetcher, feeds: Feeds, code: str) -> bool:
    """Whether B3 has payouts of such a fund. How it answers for other codes is not recorded."""
    try:
        events = feeds.fund_events(code)
    except DownloadError:
        return False
    fetcher.store(events)
    return bool(events and events.rows)
