"""A year of an index's closes: B3's table of days by months, which names neither year nor index."""

import datetime as dt
import re
from typing import Any

from gregas.quant.markets import B3
from gregas.tasks.errors import RefusedFileError
from gregas.tasks.sources.b3.fields import (
    Account,
    Row,
    decimal_marks,
    name_words,
    parse_number,
    whole_number,
)
from gregas.tasks.sources.records import Parsed, ReadOptions

DEFAULT_INDEX = "IBOV"
FIRST_YEAR = 1968
# B3 divided the Ibovespa by ten on this day, the last of many times, and leaves the steps in.
_LAST_RESCALING = dt.date(1997, 3, 3)
_INDEX_CODE = re.compile(r"I[A-Z][A-Z0-9]{2}|SMLL|MLCX|UTIL|BDRX|AGFS")
_SHARE_OR_SERIES = re.compile(r"([A-Z][A-Z0-9]{2}[A-Z][0-9]{1,2})|[0-9]+")
_YEAR_IN_NAME = re.compile(r"(?<!\d)\d{4}(?!\d)")
# Room for closures that the calendar does not know, when the file's name gives the year.
_TOLERATED_MISFITS = 8
# A stray close is a bad row; a wrong year puts a fifth of them on weekends.
_TOLERATED_WEEKEND_SHARE = 0.05

Cell = tuple[int, int]  # month, day


def read_index_history(
    reply: dict[str, Any], names: tuple[str, ...], options: ReadOptions
) -> Parsed:
    account = Account("index_history", "prices")
    cells = _filled_cells(reply["results"])
    year = _infer_year(set(cells), names) if options.year is None else options.year
    if not FIRST_YEAR <= year <= dt.date.today().year:
        raise RefusedFileError(f"--year is {year}: give all four digits, from {FIRST_YEAR} to now")
    dates = _dates(set(cells), year)
    if unexpected := sorted(_days_unlike_sessions(set(cells), year)):
        month, day = unexpected[0]
        account.warnings.append(
            f"read as {year}, though closes and B3's sessions differ on {len(unexpected)} "
            f"day(s), from {year}-{month:02}-{day:02}"
        )
    ticker = _index_ticker(names, options)
    if not ticker:
        ticker = DEFAULT_INDEX
        account.warnings.append(f"the file names no index: read as {ticker} (see --ticker)")
    decimal = _decimal_mark(cells, options)
    for cell, date in sorted(dates.items()):
        if ticker == DEFAULT_INDEX and date < _LAST_RESCALING:
            account.skip("before the Ibovespa's last rescaling (March 1997)")
            continue
        place, text = cells[cell]
        row = Row(place)
        if date.weekday() >= 5:
            row.problems.append(f"a close on a {date:%A}")
        close = row.read("close", text, parse_number, decimal)
        account.keep("prices", row, date=date, ticker=ticker, close=close)
    return account.close(len(cells))


def _filled_cells(results: object) -> dict[Cell, tuple[int, object]]:
    """Each cell that holds something, with the place of its record in `results`."""
    cells: dict[Cell, tuple[int, object]] = {}
    days = set()
    for place, record in enumerate(results if isinstance(results, list) else [], 1):
        day = whole_number(record.get("day")) if isinstance(record, dict) else None
        if day is None or not 1 <= day <= 31 or day in days:
            raise RefusedFileError(f"result {place}: its day is unreadable or repeated")
        days.add(day)
        for month in range(1, 13):
            key = f"rateValue{month}"
            if key not in record:
                raise RefusedFileError(f"result {place}: no {key}")
            if record[key] not in (None, ""):
                cells[month, day] = (place, record[key])
    if not cells:
        raise RefusedFileError("an index history with no closes: download it again")
    return cells


def _infer_year(cells: set[Cell], names: tuple[str, ...]) -> int:
    """The year whose sessions are the days with a close. The file's name settles any doubt."""
    misfits = {
        year: len(_days_unlike_sessions(cells, year))
        for year in range(FIRST_YEAR, dt.date.today().year + 1)
    }
    named = {int(year) for year in _YEAR_IN_NAME.findall(" ".join(names))}
    exact = [year for year, count in misfits.items() if not count]
    near = [year for year, count in misfits.items() if count <= _TOLERATED_MISFITS]
    years = named.intersection(exact or near) or set(exact)
    if len(years) == 1:
        return years.pop()
    fits = f"fit each of {', '.join(map(str, exact))}" if exact else "match the sessions of no year"
    raise RefusedFileError(f"an index history names no year, and its days {fits}: pass --year")


def _days_unlike_sessions(cells: set[Cell], year: int) -> set[Cell]:
    """Up to the last close, since the year may not be over."""
    days = B3.sessions(dt.date(year, 1, 1), dt.date(year, 12, 31)).tolist()
    last = max(cells)
    return cells ^ {(day.month, day.day) for day in days if (day.month, day.day) <= last}


def _dates(cells: set[Cell], year: int) -> dict[Cell, dt.date]:
    try:
        dates = {(month, day): dt.date(year, month, day) for month, day in cells}
    except (ValueError, OverflowError):
        raise RefusedFileError(f"a close is on a day that {year} lacks: check --year") from None
    weekends = [date for date in dates.values() if date.weekday() >= 5]
    if len(weekends) > _TOLERATED_WEEKEND_SHARE * len(dates):
        raise RefusedFileError(
            f"in {year}, {len(weekends)} closes fall on weekends, such as {min(weekends)}: "
            "check --year"
        )
    return dates


def _index_ticker(names: tuple[str, ...], options: ReadOptions) -> str | None:
    stated = (options.ticker or "").strip().upper()
    words = [word for name in names for word in name_words(name)]
    codes = {w.upper() for w in words if _INDEX_CODE.fullmatch(w) or w.upper() in B3.indices}
    # IBOV2022 is one word.
    codes |= {w[:4].upper() for w in words if w[4:].isdecimal() and w[:4].upper() in B3.indices}
    # In a folder, --ticker PETR4 or --ticker 12 is meant for another file.
    if stated and not _SHARE_OR_SERIES.fullmatch(stated):
        if stated not in codes and (named := codes & set(B3.indices)):
            raise RefusedFileError(
                f"its name says {min(named)}, but --ticker says {stated}: "
                "drop the flag, or rename the file"
            )
        return stated
    if len(codes) > 1:
        raise RefusedFileError(f"the name suggests {' and '.join(sorted(codes))}: pass --ticker")
    return codes.pop() if codes else None


def _decimal_mark(cells: dict[Cell, tuple[int, object]], options: ReadOptions) -> str:
    texts = [text for _, text in cells.values() if isinstance(text, str)]
    if marks := decimal_marks(texts):
        return marks.most_common(1)[0][0]
    unclear = next((text for text in texts if "," in text or "." in text), None)
    if unclear and not options.decimal:
        raise RefusedFileError(f"{unclear!r} can be read two ways: pass --decimal comma or point")
    return options.decimal or "point"
