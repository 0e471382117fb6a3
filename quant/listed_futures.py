"""The underlying and expiry of each B3 future that is known by its ticker.

>>> listed_future("WDOJ26")
('DOL', datetime.date(2026, 4, 1))
"""

import datetime as dt
import re
from collections.abc import Callable

import numpy as np

from gregas.quant.calendars import interest_calendar
from gregas.quant.futures import DI1, MONTH_LETTERS, di1_expiry, index_expiry
from gregas.quant.markets import B3
from gregas.quant.support.arrays import as_date

__all__ = ["IPCA", "PTAX", "ROOTS", "TICKER", "UNDERLYINGS", "listed_future"]

PTAX = "PTAX"  # the ticker of the dollar's official rate, in reais
IPCA = "IPCA"  # the ticker of the price index, pro rata, that sizes a DAP
_WEDNESDAY, _FRIDAY = 2, 4
_EURO_MOVED_TO_MID_MONTH = (2025, 9)


def _third(weekday: int, year: int, month: int) -> dt.date:
    fifteenth = dt.date(year, month, 15)
    return fifteenth + dt.timedelta((weekday - fifteenth.weekday()) % 7)


def _session_from(day: dt.date) -> dt.date:
    return as_date(B3.shift(day - dt.timedelta(1), 1))


def _before_next_month(sessions: int, year: int, month: int) -> dt.date:
    return as_date(B3.shift(dt.date(year + month // 12, month % 12 + 1, 1), -sessions))


def _fifteenth(year: int, month: int) -> dt.date:
    day = np.datetime64(dt.date(year, month, 15))
    return as_date(np.busday_offset(day, 0, roll="forward", busdaycal=interest_calendar()))


def _euro(year: int, month: int) -> dt.date:
    if (year, month) < _EURO_MOVED_TO_MID_MONTH:
        return di1_expiry(year, month)
    return _session_from(_third(_WEDNESDAY, year, month) - dt.timedelta(1))


def _third_friday(year: int, month: int) -> dt.date:
    return _session_from(_third(_FRIDAY, year, month))


def _last_friday(year: int, month: int) -> dt.date:
    fourth = _third(_FRIDAY, year, month) + dt.timedelta(7)
    fifth = fourth + dt.timedelta(7)
    return as_date(B3.shift(fifth if fifth.month == month else fourth, 0))


_CONTRACTS: dict[str, tuple[str, Callable[[int, int], dt.date]]] = {
    DI1: (DI1, di1_expiry),
    "IND": ("IBOV", index_expiry),
    "WIN": ("IBOV", index_expiry),
    "DOL": ("DOL", di1_expiry),
    "WDO": ("DOL", di1_expiry),
    "DDI": ("DDI", di1_expiry),
    "DAP": ("DAP", _fifteenth),
    "EUR": ("EUR", _euro),
    "WEU": ("EUR", _euro),
    "ISP": ("ISP", _third_friday),
    "WSP": ("ISP", _third_friday),
    "BIT": ("BIT", _last_friday),
    "CCM": ("CCM", lambda year, month: _session_from(dt.date(year, month, 15))),
    "BGI": ("BGI", lambda year, month: _before_next_month(1, year, month)),
    "ICF": ("ICF", lambda year, month: _before_next_month(7, year, month)),
    "SJC": ("SJC", lambda year, month: as_date(B3.shift(dt.date(year, month, 1), -2))),
    "T10": ("T10", di1_expiry),
}
ROOTS = tuple(_CONTRACTS)
UNDERLYINGS = frozenset(underlying for underlying, _ in _CONTRACTS.values())
TICKER = rf"(?:{'|'.join(ROOTS)})[{MONTH_LETTERS}]\d\d"  # for `re` and for polars


def listed_future(ticker: str) -> tuple[str, dt.date] | None:
    """The underlying and expiry of an outright future of one of the `ROOTS`; None for any other."""
    if not re.fullmatch(TICKER, ticker):
        return None
    underlying, expiry = _CONTRACTS[ticker[:3]]
    digits = int(ticker[4:])
    year = digits + (1900 if digits >= 86 else 2000)  # the contracts date from 1986
    return underlying, expiry(year, MONTH_LETTERS.index(ticker[3]) + 1)
