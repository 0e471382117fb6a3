"""A year of an index's closes: B3's table of days by months, which names neither year nor index."""

import datetime as dt
import re
from typing import Any

import numpy as np

from gregas.quant.markets import B3
from gregas.tasks.errors import RefusedFileError
from gregas.tasks.sources.b3.fields import Account, Row, decimal_marks, name_words, parse_number
from gregas.tasks.sources.records import Parsed, ReadOptions

DEFAULT_INDEX = "IBOV"
FIRST_YEAR = 1968
# B3 divided the Ibovespa by ten on this day, the last of many times, and leaves the steps in.
_LAST_RESCALING = dt.date(1997, 3, 3)
_INDEX_CODE = re.compile(r"I[A-Z][A-Z0-9]{2}|SMLL|MLCX|UTIL|BDRX|AGFS")
_WELL_KNOWN = {"IBOV", "IBXX", "IBXL", "IBRA", "IFIX", "IDIV", "SMLL"}

Cell = tuple[int, int]  # month, day


def read_index_history(
    reply: dict[str, Any], names: tuple[str, ...], options: ReadOptions
) -> Parsed:
    account = Account("index_history", "prices")
    cells = _filled_cells(reply["results"])
    words = [word for name in names for word in name_words(name)]
    year = _infer_year(set(cells), words) if options.year is None else options.year
    dates = _dates(set(cells), year)
    ticker = (options.ticker or "").strip().upper() or _index_in_name(words)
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
        close = row.read("close", text, parse_number, decimal)
        account.keep("prices", row, date=date, ticker=ticker, close=close)
    return account.close(len(cells))


def _filled_cells(results: object) -> dict[Cell, tuple[int, object]]:
    """Each cell that holds something, with the place of its record in `results`."""
    cells: dict[Cell, tuple[int, object]] = {}
    days = set()
    for place, record in enumerate(results if isinstance(results, list) else [], 1):
        day = record.get("day") if isinstance(record, dict) else None
        if type(day) is not int or not 1 <= day <= 31 or day in days:
            raise RefusedFileError(f"result {place}: unreadable or repeated day: {day!r:.40}")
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


def _infer_year(cells: set[Cell], words: list[str]) -> int:
    """The year in the file's name if the closes fit it, else the only year that they fit."""
    last = max(cells)
    years = [
        year
        for year in range(FIRST_YEAR, dt.date.today().year + 1)
        if cells == {cell for cell in _sessions(year) if cell <= last}
    ]
    named = [year for year in years if str(year) in words]
    if len(named or years) == 1:
        return (named or years)[0]
    fits = f"fit each of {', '.join(map(str, years))}" if years else "match the sessions of no year"
    raise RefusedFileError(f"an index history names no year, and its days {fits}: pass --year")


def _sessions(year: int) -> list[Cell]:
    days = B3.sessions(np.datetime64(f"{year}-01-01"), np.datetime64(f"{year}-12-31"))
    return [(day.month, day.day) for day in days.tolist()]


def _dates(cells: set[Cell], year: int) -> dict[Cell, dt.date]:
    dates = {}
    for month, day in sorted(cells):
        try:
            date = dt.date(year, month, day)
        except (ValueError, OverflowError):
            date = None
        if date is None or date.weekday() >= 5:
            raise RefusedFileError(
                f"there is a close for {year}-{month:02}-{day:02}, which is no weekday: "
                "check --year"
            )
        dates[month, day] = date
    return dates


def _index_in_name(words: list[str]) -> str | None:
    codes = {w.upper() for w in words if _INDEX_CODE.fullmatch(w) or w.upper() in _WELL_KNOWN}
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
