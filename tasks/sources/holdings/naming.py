"""Names and dates a book whose file does not, and picks one out of a file of several."""

import calendar
import datetime as dt
import re
import unicodedata
from dataclasses import replace

import polars as pl

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.sources.privacy import without_certain_tax_numbers, without_tax_numbers
from gregas.tasks.sources.records import Parsed, ReadOptions
from gregas.tasks.sources.tables.bond_names import with_bond_names
from gregas.tasks.sources.tables.dates import read_date
from gregas.tasks.sources.tables.tickers import LISTED, SHARE

_SUFFIXES = re.compile(r"(?i)( ?\(\d+\))?(\.(csv|tsv|txt|xlsx|xlsm|parquet|xml|zip|gz))*$")
_DAY = re.compile(
    r"(?<!\d)(\d{4}[-_.]\d\d[-_.]\d\d|\d\d[-_.]\d\d[-_.]\d{4}|\d\d[-_.]\d\d[-_.]\d\d|\d{8})"
    r"(?:[-_ T]?\d\d[-_.:h]?\d\d(?:[-_.:]?\d\d)?)?(?!\d)"
)
# B3's consolidated reports: relatorio-consolidado-mensal-2022-fevereiro, ...-anual-2021.
_MONTH = re.compile(r"(?i)(?<!\d)(\d{4})[-_ ]([a-zç]{4,9})(?![a-z])")
_YEAR = re.compile(r"(?i)(?<=anual)[-_ ](\d{4})(?!\d)")
_SEPARATORS = "-_. "


def finish_book(parsed: Parsed, file: str, options: ReadOptions, date_order: str | None) -> Parsed:
    """Give every holding a portfolio, a date if one is known, and the ticker of the round lot."""
    if "positions" not in parsed.frames:
        return parsed
    name, dates = _name_and_dates(_stem(file), options.date_order or date_order)
    # Such a file has always been a book held on every day, whatever its name.
    is_tidy = "b3_positions" not in parsed.kind and parsed.frames["positions"]["portfolio"].count()
    parsed = _named(_in_round_lots(_with_bare_tickers(parsed)), name, options.portfolio)
    if parsed.frames["positions"]["date"].count():
        if options.date and options.date not in parsed.frames["positions"]["date"]:
            return _warned(parsed, f"the file has its own dates, so {options.date} is not used")
        return parsed
    if options.date:
        return _dated(parsed, options.date)
    if dates and is_tidy:
        return _warned(parsed, "the date in its name is not used: pass --date to date this book")
    if len(dates) > 1:
        raise RefusedFileError(
            f"its name may mean {' or '.join(map(str, dates))}: pass --date, or write the date "
            "in the name as YYYY-MM-DD"
        )
    return _noted(_dated(parsed, dates[0]), "dated from the file's name") if dates else parsed


def dates_in_name(file: str, order: str | None) -> list[dt.date]:
    """Each date that a file's name may mean."""
    return _name_and_dates(_stem(file), order)[1]


def _stem(file: str) -> str:
    return without_tax_numbers(_SUFFIXES.sub("", re.split(r"[/\\]", file)[-1]))


def _name_and_dates(stem: str, order: str | None) -> tuple[str, list[dt.date]]:
    """The name without its dates, so that each day's file goes on with the same portfolio."""
    dates: set[dt.date] = set()

    def take(found: list[dt.date | None], match: re.Match[str]) -> str:
        likely = [date for date in found if date and 1990 <= date.year < 2100]
        dates.update(likely)
        return "" if likely else match[0]

    def day(match: re.Match[str]) -> str:
        text = re.sub("[_.]", "-", match[1])
        if text.isdecimal() and not read_date(text).dmy:
            text = f"{text[:2]}-{text[2:4]}-{text[4:]}"
        readings = read_date(text)
        found = [readings.dmy, readings.mdy]
        if len(text) == 8 and not text.isdecimal():  # 22-02-14 may start with the year
            found.append(read_date(f"20{text}").dmy)
        return take([chosen] if order and (chosen := getattr(readings, order)) else found, match)

    def month(match: re.Match[str]) -> str:
        first = read_date(f"1 {match[2]} {match[1]}").dmy
        last = first and first.replace(day=calendar.monthrange(first.year, first.month)[1])
        return take([last], match)

    name = _MONTH.sub(month, _DAY.sub(day, stem))
    name = _YEAR.sub(lambda match: take([read_date(f"{match[1]}-12-31").dmy], match), name)
    if name != stem:
        name = re.sub(f"([{_SEPARATORS}])[{_SEPARATORS}]+", r"\1", name).strip(_SEPARATORS)
    return name or "portfolio", sorted(dates)


def _with_bare_tickers(parsed: Parsed) -> Parsed:
    """Brokers write "PETR4 - PETROBRAS", and a unit of a fund goes by its CNPJ."""
    book = parsed.frames["positions"]
    bare = {
        text: without_certain_tax_numbers(re.sub(f"^({LISTED}) +- .*", r"\1", text)).upper()
        for text in book["ticker"].drop_nulls().unique()
    }
    return _with_book(parsed, with_bond_names(book.with_columns(pl.col("ticker").replace(bare))))


def _in_round_lots(parsed: Parsed) -> Parsed:
    """PETR4F is the same share as PETR4, traded in odd lots."""
    book = parsed.frames["positions"]
    is_odd = book["ticker"].str.contains(f"^{SHARE}F$")
    if not is_odd.any():
        return parsed
    ticker = pl.col("ticker")
    rounded = book.with_columns(ticker=pl.when(is_odd).then(ticker.str.head(-1)).otherwise(ticker))
    odd = ", ".join(book["ticker"].filter(is_odd).unique(maintain_order=True))[:200]
    return _noted(_with_book(parsed, rounded), f"odd lots count as their shares: {odd}")


def _named(parsed: Parsed, from_file: str, given: str | None) -> Parsed:
    book = parsed.frames["positions"]
    names = book["portfolio"].drop_nulls().unique(maintain_order=True).to_list()
    given = given and without_certain_tax_numbers(given.strip())
    if not names:
        parsed = _with_book(parsed, book.with_columns(portfolio=pl.lit(given or from_file)))
        return parsed if given else _noted(parsed, "named after the file; --portfolio names it")
    composed = {name: unicodedata.normalize("NFC", name) for name in names}
    safe = {name: without_certain_tax_numbers(text) for name, text in composed.items()}
    book = book.with_columns(pl.col("portfolio").replace(safe))
    parsed = _with_book(parsed, book)
    if safe != composed:
        parsed = _noted(parsed, "a tax number in a portfolio's name is replaced by a label")
    if not given or parsed.is_selection:
        return parsed
    chosen = [n for n in safe.values() if n == given] or [
        n for n in safe.values() if n.casefold() == given.casefold()
    ]
    if not chosen:
        return _warned(parsed, f"the file names its own portfolios, so {given!r} is not used")
    # A row with no portfolio might be one of this portfolio's.
    kept = book.filter(pl.col("portfolio").is_in(chosen).fill_null(True))
    if kept.height == book.height:
        return parsed
    skipped = parsed.skipped | {"another portfolio": book.height - kept.height}
    return replace(_with_book(parsed, kept), skipped=skipped, is_selection=True)


def _dated(parsed: Parsed, date: dt.date) -> Parsed:
    """The terms in a book's own columns are as of its date too."""
    frames = parsed.frames | {"positions": parsed.frames["positions"].with_columns(date=date)}
    if parsed.restated and (terms := frames.get("contracts")) is not None:
        is_live = pl.col("date").is_null() & (pl.col("expiry") >= date)
        frames["contracts"] = terms.with_columns(date=pl.when(is_live).then(date).otherwise("date"))
    return replace(parsed, frames=frames)


def _with_book(parsed: Parsed, book: pl.DataFrame) -> Parsed:
    return replace(parsed, frames=parsed.frames | {"positions": book})


def _noted(parsed: Parsed, note: str) -> Parsed:
    return replace(parsed, notes=(*parsed.notes, note))


def _warned(parsed: Parsed, warning: str) -> Parsed:
    return replace(parsed, warnings=(*parsed.warnings, warning))
