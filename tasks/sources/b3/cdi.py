"""The overnight CDI from Banco Central's SGS service: series 12 or 4389."""

import datetime as dt
import re
from itertools import pairwise
from statistics import median
from typing import Any

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.sources.b3.fields import (
    FIRST_DAY_OF_REAL,
    OLD_CURRENCY_REASON,
    Account,
    Row,
    parse_date,
    parse_number,
)
from gregas.tasks.sources.records import Parsed, ReadOptions

CURVE = "CDI"
DAILY, ANNUAL = "12", "4389"
_UNITS = {DAILY: "percent a day", ANNUAL: "percent a year"}
# Under the real the CDI has stayed below 0.5% a day and above 1.8% a year, so these never meet.
_RANGES = {DAILY: (0.0, 0.75), ANNUAL: (1.0, 500.0)}
_SERIES_IN_NAME = re.compile(r"sgs[._ -]?(\d{1,5})(?!\d)", re.IGNORECASE)
_BUSINESS_DAYS_A_YEAR = 252
_LONGEST_USUAL_GAP = dt.timedelta(days=5)
_FLAG = f"pass --ticker {DAILY} ({_UNITS[DAILY]}) or --ticker {ANNUAL} ({_UNITS[ANNUAL]})"


def read_cdi(items: list[dict[str, Any]], names: tuple[str, ...], options: ReadOptions) -> Parsed:
    """Each day becomes a one-day vertex, as an annual decimal compounded on 252 days."""
    account = Account("cdi", "curve_vertices")
    readings = []
    for place, item in enumerate(items, 1):
        row = Row(place)
        date = row.read("date", item.get("data"), parse_date)
        if date and date < FIRST_DAY_OF_REAL:
            account.skip(OLD_CURRENCY_REASON)
        else:
            readings.append((row, date, row.read("rate", item.get("valor"), parse_number)))
    values = {date: value for _, date, value in readings if date and value is not None}
    if not values:
        raise RefusedFileError("no readable CDI rate from July 1994 on")

    series = _stated_series(names, options)
    if series is None:
        series = _infer_series(values)
        account.warnings.append(
            f"the file does not name its series: read as the CDI in {_UNITS[series]} ({series})"
        )
    elif not _fits(median(values.values()), series):
        raise RefusedFileError(
            f"values near {median(values.values()):g} cannot be the CDI in {_UNITS[series]} "
            f"(series {series}): {_FLAG}"
        )
    for row, date, value in readings:
        rate = None
        if value is not None and _fits(value, series):
            rate = _annual_rate(value, series)
        elif value is not None:
            row.problems.append(f"{value:g} cannot be the CDI in {_UNITS[series]}")
        account.keep("curve_vertices", row, date=date, curve=CURVE, business_days=1, rate=rate)
    return account.close(len(items))


def _stated_series(names: tuple[str, ...], options: ReadOptions) -> str | None:
    ticker = (options.ticker or "").strip()
    match = _SERIES_IN_NAME.search(" ".join(names))
    series = ticker if ticker.isdecimal() else match[1] if match else None
    if series is not None and series not in _UNITS:
        raise RefusedFileError(f"SGS series {series} is not the CDI, which is {DAILY} or {ANNUAL}")
    return series


def _infer_series(values: dict[dt.date, float]) -> str:
    """Every SGS series has the same keys, so rule out those that are plainly something else."""
    typical = median(values.values())
    gaps = [later - earlier for earlier, later in pairwise(sorted(values))]
    if gaps and min(gaps) > _LONGEST_USUAL_GAP:
        doubt = "its dates are not daily"
    elif sum(date.weekday() >= 5 for date in values) > len(values) / 10:
        doubt = "it has values on weekends"
    elif _fits(typical, DAILY):
        return DAILY
    elif not _fits(typical, ANNUAL):
        doubt = f"its values are near {typical:g}"
    elif any(round(value, 2) != value for value in values.values()):
        doubt = "its values have more than two decimals"
    else:
        return ANNUAL
    raise RefusedFileError(
        f"this SGS series does not look like the CDI: {doubt}. If it is, {_FLAG}"
    )


def _fits(value: float, series: str) -> bool:
    low, high = _RANGES[series]
    return low < value < high


def _annual_rate(percent: float, series: str) -> float:
    if series == ANNUAL:
        return round(percent / 100, 12)
    return (1 + percent / 100) ** _BUSINESS_DAYS_A_YEAR - 1
