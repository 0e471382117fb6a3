"""B3's interest-rate and index futures: what a ticker says, and DI1 prices against rates."""

import datetime as dt
import re

import numpy as np
from numpy.typing import ArrayLike

from gregas.quant.calendars import interest_calendar
from gregas.quant.markets import B3, SESSIONS_PER_YEAR
from gregas.quant.support.arrays import Floats, as_date

__all__ = [
    "DI1",
    "DI1_FACE_VALUE",
    "MONTH_LETTERS",
    "describe_future",
    "di1_expiry",
    "di1_price",
    "di1_rate",
    "index_expiry",
]

DI1 = "DI1"
DI1_FACE_VALUE = 100_000
MONTH_LETTERS = "FGHJKMNQUVXZ"

_UNDERLYINGS = {DI1: DI1, "IND": "IBOV", "WIN": "IBOV"}
_TICKER = re.compile(rf"({'|'.join(_UNDERLYINGS)})([{MONTH_LETTERS}])(\d\d)")
_WEDNESDAY = 2


def di1_expiry(year: int, month: int) -> dt.date:
    """The month's first business day."""
    first = np.datetime64(dt.date(year, month, 1))
    return as_date(np.busday_offset(first, 0, roll="forward", busdaycal=interest_calendar()))


def index_expiry(year: int, month: int) -> dt.date:
    """The Wednesday nearest the 15th or, if B3 is closed then, the next session."""
    twelfth = dt.date(year, month, 12)
    wednesday = twelfth + dt.timedelta((_WEDNESDAY - twelfth.weekday()) % 7)
    return as_date(B3.shift(wednesday - dt.timedelta(1), 1))


def describe_future(ticker: str) -> tuple[str, dt.date] | None:
    """The underlying and expiry of an outright DI1, IND or WIN ticker; None for any other.

    >>> describe_future("DI1F25")
    ('DI1', datetime.date(2025, 1, 2))
    """
    match = _TICKER.fullmatch(ticker)
    if match is None:
        return None
    root, letter, digits = match.groups()
    year = int(digits) + (1900 if int(digits) >= 86 else 2000)  # the contracts date from 1986
    expiry = di1_expiry if root == DI1 else index_expiry
    return _UNDERLYINGS[root], expiry(year, MONTH_LETTERS.index(letter) + 1)


def di1_price(rate: ArrayLike, business_days: ArrayLike) -> Floats:
    """PU = 100,000 / (1 + rate)^(business days / 252), rounded to cents as B3 does.

    >>> float(di1_price(rate=0.10, business_days=252))  # an annual rate
    90909.09
    """
    years = np.asarray(business_days) / SESSIONS_PER_YEAR
    return np.round(DI1_FACE_VALUE / (1 + np.asarray(rate)) ** years, 2)


def di1_rate(price: ArrayLike, business_days: ArrayLike) -> Floats:
    """The annual rate of a DI1 price. A contract with no business day left has none: NaN."""
    days = np.asarray(business_days, dtype=np.float64)
    periods = SESSIONS_PER_YEAR / np.where(days > 0, days, np.nan)
    return np.expm1(np.log(DI1_FACE_VALUE / np.asarray(price)) * periods)
