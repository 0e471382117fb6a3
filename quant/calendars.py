"""Holiday rules: Brazil's interest calendar, B3's sessions and the NYSE's."""

import datetime as dt
from functools import cache

import numpy as np
from dateutil.easter import easter
from numpy.typing import ArrayLike

from gregas.quant.support.arrays import Integers, as_days

__all__ = [
    "NOVEMBER_20_KNOWN_FROM",
    "YEARS",
    "b3_calendar",
    "interest_calendar",
    "interest_days",
    "national_holidays",
    "nyse_calendar",
]

YEARS = range(1950, 2101)

# Law 14,759 made 20 November a national holiday from 2024. Prices made before B3 adopted it
# count that day as a business day, in every later year too.
NOVEMBER_20_KNOWN_FROM = np.datetime64("2023-12-26")

_FIXED_HOLIDAYS = ((1, 1), (4, 21), (5, 1), (9, 7), (10, 12), (11, 2), (11, 15), (12, 25))
_DAYS_FROM_EASTER = (-48, -47, -2, 60)  # Carnival, Good Friday, Corpus Christi
_LAST_YEAR_OF_CITY_HOLIDAYS = 2021
_OPEN_ON_A_CITY_HOLIDAY = {dt.date(2020, 7, 9), dt.date(2020, 11, 20)}
_SINGLE_CLOSURES = {dt.date(2014, 6, 12)}  # the World Cup's opening match


def national_holidays(*, with_november_20: bool = True) -> set[dt.date]:
    """The days on which no interest accrues in Brazil (ANBIMA's list), weekends aside."""
    days = {dt.date(year, month, day) for year in YEARS for month, day in _FIXED_HOLIDAYS}
    days |= {easter(year) + dt.timedelta(gap) for year in YEARS for gap in _DAYS_FROM_EASTER}
    if with_november_20:
        days |= {dt.date(year, 11, 20) for year in YEARS if year >= 2024}
    return days


def _exchange_closures(year: int) -> set[dt.date]:
    new_years_eve = dt.date(year, 12, 31)
    last_weekday = new_years_eve - dt.timedelta(max(new_years_eve.weekday() - 4, 0))
    days = {dt.date(year, 12, 24), last_weekday}
    if year <= _LAST_YEAR_OF_CITY_HOLIDAYS:
        days.add(dt.date(year, 1, 25))
        if year >= 1997:
            days.add(dt.date(year, 7, 9))
        if year >= 2006:
            days.add(dt.date(year, 11, 20))
    return days


@cache
def interest_calendar(*, with_november_20: bool = True) -> np.busdaycalendar:
    return np.busdaycalendar(holidays=sorted(national_holidays(with_november_20=with_november_20)))


@cache
def b3_calendar() -> np.busdaycalendar:
    """B3's sessions: the interest calendar less the exchange's own closures."""
    closures = _SINGLE_CLOSURES.union(*map(_exchange_closures, YEARS)) - _OPEN_ON_A_CITY_HOLIDAY
    return np.busdaycalendar(holidays=sorted(national_holidays() | closures))


@cache
def nyse_calendar() -> np.busdaycalendar:
    import holidays  # slow to import, and B3 alone never needs it

    return np.busdaycalendar(holidays=sorted(holidays.financial_holidays("NYSE", years=YEARS)))


def interest_days(dates: ArrayLike, ends: ArrayLike) -> Integers:
    """Brazilian business days from each date, included, to its end, excluded.

    Each count uses the holidays that were known on its date.
    """
    dates, ends = as_days(dates), as_days(ends)
    return np.where(
        dates < NOVEMBER_20_KNOWN_FROM,
        np.busday_count(dates, ends, busdaycal=interest_calendar(with_november_20=False)),
        np.busday_count(dates, ends, busdaycal=interest_calendar()),
    )
