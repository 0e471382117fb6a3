"""Dates as people and programs write them."""

import datetime as dt
import re
from dataclasses import dataclass

from gregas.tasks.file_kinds import plain

_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
)
_MONTHS = {
    spelling: number
    for names in _MONTH_NAMES
    for number, name in enumerate(names.split(), 1)
    for spelling in (name, name[:3])
} | {"sept": 9}

_TIME = re.compile(r"(t|,? +)\d\d?:\d\d(:\d\d([.,]\d+)?)? *([ap]m)? *(z|utc|[+-]\d\d(:?\d\d)?)?$")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d{4})(\d\d)(\d\d)(?:\.0)?")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)")
_DAY_THEN_NAME = re.compile(r"(\d\d?)[-/. ]*(?:de )?([a-zç]+)[-/., ]*(?:de )?(\d{4}|\d\d)")
_NAME_THEN_DAY = re.compile(r"([a-zç]+)[-/. ]+(\d\d?)[-/, ]+(\d{4}|\d\d)")
# Excel's day numbers from 1982 to 2091; those of R, Stata and SAS are lower.
_EXCEL_DAYS = range(30_000, 70_000)
_EXCEL_EPOCH = dt.date(1899, 12, 30)


@dataclass(frozen=True)
class DateReadings:
    """What a text means with the day first and with the month first."""

    dmy: dt.date | None
    mdy: dt.date | None


def read_date(text: str) -> DateReadings:
    """Both readings of `text`; a time of day is dropped."""
    text = _TIME.sub("", text[:60].lower().removeprefix("'"))
    if match := _YEAR_LAST.fullmatch(text):
        first, second, year = match.groups()
        return DateReadings(_date(year, second, first), _date(year, first, second))
    date = None
    if match := _YEAR_FIRST.fullmatch(text):
        date = _date(*filter(None, match.groups()))
    elif match := _DAY_THEN_NAME.fullmatch(text):
        date = _date(match[3], _MONTHS.get(plain(match[2]), 0), match[1])
    elif match := _NAME_THEN_DAY.fullmatch(text):
        date = _date(match[3], _MONTHS.get(plain(match[1]), 0), match[2])
    elif re.fullmatch(r"\d{5}([.,]0+)?", text) and int(text[:5]) in _EXCEL_DAYS:
        date = _EXCEL_EPOCH + dt.timedelta(int(text[:5]))
    return DateReadings(date, date)


def _date(year: str, month: str | int, day: str) -> dt.date | None:
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    try:
        date = dt.date(century + int(year), int(month), int(day))
    except ValueError:
        return None
    return date if 1900 <= date.year < 2200 else None
