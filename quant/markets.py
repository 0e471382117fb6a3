"""A market's calendar, day count and rate convention.

In every market a `rate` is an annual decimal compounded once a year on the market's own day
count, which `rates` makes continuous. Dates may be given as anything `as_days` takes.

>>> str(B3.shift("2024-02-09", 1))  # over a weekend and Carnival
'2024-02-14'
"""

import re
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from gregas.quant import calendars
from gregas.quant.support.arrays import Days, Flags, Floats, Integers, as_days

__all__ = ["B3", "MARKETS", "SESSIONS_PER_YEAR", "US", "Market", "market_by_name"]

SESSIONS_PER_YEAR = 252


class Market(ABC):
    name: str
    index: str  # the ticker that betas are measured against
    indices: frozenset[str]
    curves: tuple[str, ...]  # in order of preference
    short_rates: frozenset[str]  # the curves that may stand in from a few sessions earlier
    # Strikes fall by dividends, so the holder needs no yield in the price.
    protects_dividends: bool
    usual_price: str  # close or mid

    def __reduce__(self) -> str:
        return self.name.upper()  # unpickles as the module's own instance

    @property
    @abstractmethod
    def calendar(self) -> np.busdaycalendar:
        """The trading sessions."""

    @abstractmethod
    def business_days(self, dates: Any, expiries: Any) -> Integers:
        """Business days from each date, included, to its expiry, excluded."""

    @abstractmethod
    def years(self, dates: Any, expiries: Any) -> Floats:
        """Time to expiry on the market's day count."""

    def is_session(self, dates: Any) -> Flags:
        return np.is_busday(as_days(dates), busdaycal=self.calendar)

    def sessions(self, first: Any, last: Any) -> Days:
        """The sessions from `first` to `last`, both included."""
        days = np.arange(np.datetime64(first, "D"), np.datetime64(last, "D") + 1)
        return days[self.is_session(days)]

    def shift(self, dates: Any, sessions: Any) -> Days:
        """The session that many after each date, or before it if negative.

        From a closed day, 1 is the next session, and both 0 and -1 are the one before.
        """
        dates, steps = as_days(dates), np.asarray(sessions)
        steps = steps + ((steps < 0) & ~self.is_session(dates))
        return np.busday_offset(dates, steps, roll="backward", busdaycal=self.calendar)

    def count_sessions(self, after: Any, through: Any) -> Integers:
        """Sessions later than `after`, up to and including `through`."""
        return np.busday_count(as_days(after) + 1, as_days(through) + 1, busdaycal=self.calendar)

    def month_start(self, dates: Any) -> Days:
        """The first session of each date's month."""
        firsts = as_days(as_days(dates).astype("datetime64[M]"))
        return np.busday_offset(firsts, 0, roll="forward", busdaycal=self.calendar)


class _Brazil(Market):
    name = "b3"
    index = "IBOV"
    indices = frozenset({"IBOV", "IBXX", "IBXL", "IBRX", "IBBR", "SMLL", "IDIV", "IFIX"})
    curves = ("DI1", "PRE", "CDI")
    short_rates = frozenset({"CDI"})
    protects_dividends = True
    usual_price = "close"  # two thirds of the series have no two-sided quote

    @property
    def calendar(self) -> np.busdaycalendar:
        return calendars.b3_calendar()

    def business_days(self, dates: Any, expiries: Any) -> Integers:
        return calendars.interest_days(dates, expiries)

    def years(self, dates: Any, expiries: Any) -> Floats:
        return self.business_days(dates, expiries) / SESSIONS_PER_YEAR


class _UnitedStates(Market):
    """Actual/365. An expiry dated on a closed day, such as a Saturday, is the session before."""

    name = "us"
    index = "SPX"
    indices = frozenset({"SPX", "XSP", "NDX", "RUT", "OEX", "XEO", "DJX"})
    curves = (
        *("USD", "DTB3", "DGS3MO", "DTB4WK", "DGS1MO", "DTB6", "DGS6MO"),
        *("DTB1YR", "DGS1", "SOFR", "EFFR", "DFF"),
    )
    short_rates = frozenset(curves)
    protects_dividends = False
    usual_price = "mid"  # most last trades in a chain lie outside its bid and ask

    @property
    def calendar(self) -> np.busdaycalendar:
        return calendars.nyse_calendar()

    def business_days(self, dates: Any, expiries: Any) -> Integers:
        return self.count_sessions(dates, expiries)

    def years(self, dates: Any, expiries: Any) -> Floats:
        return (self.shift(expiries, 0) - as_days(dates)).astype(np.int64) / 365


B3: Market = _Brazil()
US: Market = _UnitedStates()
MARKETS = {market.name: market for market in (B3, US)}

_B3_SHARE = re.compile(r"[A-Z][A-Z0-9]{3}\d{1,2}[A-Z]?")


def market_by_name(ticker: str) -> Market | None:
    """The market that a ticker's spelling gives away, if it does."""
    if ticker in US.indices:
        return US
    if ticker in B3.indices or ticker == "DI1" or _B3_SHARE.fullmatch(ticker):
        return B3
    return None
