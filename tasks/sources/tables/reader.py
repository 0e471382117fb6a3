"""The one reader of tabular files: CSV, Parquet and xlsx, of any kind."""

from collections import Counter
from dataclasses import replace

import polars as pl

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.settings import Settings
from gregas.tasks.sources.records import Parsed, ReadOptions
from gregas.tasks.sources.tables.delimited import read_delimited
from gregas.tasks.sources.tables.encoding import to_utf8
from gregas.tasks.sources.tables.fred import read_fred
from gregas.tasks.sources.tables.parquet import read_parquet
from gregas.tasks.sources.tables.sheet import PADDING, Sheet, trim
from gregas.tasks.sources.tables.tidy import read_tidy
from gregas.tasks.sources.tables.truncation import check_open_end
from gregas.tasks.sources.tables.typed import Hints
from gregas.tasks.sources.tables.workbook import read_workbook
from gregas.tasks.sources.tables.yahoo import read_yahoo

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def read_table(data: bytes, name: str, options: ReadOptions, settings: Settings) -> Parsed:
    """The rows of a tabular file, whose format and kind are told by its content.

    `name` serves only to name a Yahoo series. Raises RefusedFileError when the file is of no known
    kind, is cut or damaged, or can be read in two ways.
    """
    sheets, warnings = _sheets(data, options, settings)
    parts = []
    for sheet in sheets:
        try:
            parts.append(_read_sheet(sheet, name, options, settings))
        except RefusedFileError as error:
            if len(sheets) == 1:
                raise
            raise RefusedFileError(f"sheet {sheet.title!r}: {error}") from error
    parsed = parts[0] if len(parts) == 1 else _combined(sheets, parts)
    if parsed.rows_read == 0:
        raise RefusedFileError(f"has the header of {parsed.kind} but no rows")
    return replace(parsed, warnings=(*warnings, *parsed.warnings))


def _sheets(data: bytes, options: ReadOptions, settings: Settings) -> tuple[list[Sheet], list[str]]:
    layouts = settings.files.layouts
    max_bytes = 1e6 * min(settings.limits.max_unzipped_mb, settings.limits.max_in_memory_mb)
    if data.startswith(b"PAR1"):
        return [read_parquet(data, layouts, max_bytes)], []
    if data.startswith(b"PK\x03\x04"):
        return read_workbook(data, layouts, max_bytes)
    if data.startswith(_OLD_EXCEL):
        raise RefusedFileError("an old (.xls) or password-protected workbook: save it as xlsx")
    text, warnings = to_utf8(data, options.encoding, settings.files.encoding)
    return [read_delimited(text, layouts)], list(warnings)


def _read_sheet(sheet: Sheet, name: str, options: ReadOptions, settings: Settings) -> Parsed:
    source, rows = sheet.header.source, sheet.cells.height
    sheet = _without_repeated_headers(sheet)
    hints = Hints(
        options.date_order, options.decimal, settings.files.date_order, settings.files.decimal
    )
    if source in ("cboe", "yahoo", "fred") and sheet.separator == ",":
        # As downloaded: flags meant for the user's own files in the same folder do not apply.
        order = "mdy" if source == "cboe" else options.date_order or hints.default_date_order
        hints = Hints(default_date_order=order, default_decimal="point")
    if source == "yahoo":
        parsed = read_yahoo(sheet, hints, name, options.ticker, settings.markets.tickers)
    elif source == "fred":
        parsed = read_fred(sheet, hints)
    else:
        parsed = read_tidy(sheet, hints, options.ticker)
    repeats = rows - sheet.cells.height
    return replace(
        parsed,
        rows_read=parsed.rows_read + repeats,
        skipped=parsed.skipped | ({"repeated header": repeats} if repeats else {}),
        warnings=(*sheet.warnings, *parsed.warnings, *check_open_end(sheet, parsed)),
    )


def _without_repeated_headers(sheet: Sheet) -> Sheet:
    """Files joined end to end repeat their header; a different order would swap columns."""
    titles = {str(place): trim(sheet.header.cells[place]) for place in sheet.header.places.values()}
    if any(sheet.cells[place].dtype != pl.String for place in titles):
        return sheet
    known = [trim(cell) for cell in sheet.header.cells if trim(cell)]
    is_title = [pl.col(place).str.strip_chars(PADDING).is_in(known) for place in titles]
    again = sheet.cells.filter(is_title[0]).filter(is_title)
    if again.is_empty() or sheet.header.source == "yahoo":
        return sheet
    for row in again.iter_rows(named=True):
        if any(trim(row[place]) != title for place, title in titles.items()):
            raise RefusedFileError(
                f"line {row['line']} repeats the header in another order: split the file there"
            )
    return replace(sheet, cells=sheet.cells.filter(~pl.col("line").is_in(again["line"].implode())))


def _refuse_repeated_books(sheets: list[Sheet], parts: list[Parsed]) -> None:
    """A copy or a what-if on another sheet would be added to the book."""
    titles: dict[tuple[object, ...], str | None] = {}
    for sheet, part in zip(sheets, parts, strict=True):
        if (book := part.frames.get("positions")) is None:
            continue
        days = book.filter(pl.col("problem").is_null()).select("portfolio", "date")
        for day in days.unique(maintain_order=True).rows():
            if (first := titles.setdefault(day, sheet.title)) != sheet.title:
                raise RefusedFileError(
                    f"portfolio {day[0]} is on sheets {first!r} and {sheet.title!r}, which would "
                    "add up: put it on one sheet, or hide the other"
                )


def _combined(sheets: list[Sheet], parts: list[Parsed]) -> Parsed:
    """The sheets of one workbook as one load."""
    if len({part.market for part in parts}) > 1:
        raise RefusedFileError("its sheets are of different markets: save them as separate files")
    _refuse_repeated_books(sheets, parts)
    frames: dict[str, list[pl.DataFrame]] = {}
    skipped: Counter[str] = Counter()
    warnings: list[str] = []
    for sheet, part in zip(sheets, parts, strict=True):
        place = f"sheet {sheet.title!r}: "
        skipped.update(part.skipped)
        warnings += [place + warning for warning in part.warnings]
        for table, frame in part.frames.items():
            frames.setdefault(table, []).append(
                frame.with_columns(problem=place + pl.col("problem"))
            )
    return Parsed(
        kind=", ".join(dict.fromkeys(part.kind for part in parts)),
        frames={table: pl.concat(pieces) for table, pieces in frames.items()},
        rows_read=sum(part.rows_read for part in parts),
        skipped=dict(skipped),
        market=parts[0].market,
        warnings=tuple(warnings),
        notes=tuple(note for part in parts for note in part.notes),
        restated=sum(part.restated for part in parts),
    )
