"""Reads the sheets of an xlsx workbook as text, keeping its numbers exact."""

import io
import re
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import replace

import fastexcel
import polars as pl

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.file_kinds import KINDS, places_of
from gregas.tasks.settings.inputs import Layout
from gregas.tasks.sources.tables.formats.delimited import SEPARATORS, read_delimited
from gregas.tasks.sources.tables.formats.sparse import (
    FILLED_CELL,
    closed_up,
    column_number,
    sheet_lines,
)
from gregas.tasks.sources.tables.header import (
    HEADER_SEARCH_ROWS,
    NoHeaderError,
    NotReadError,
    find_header,
)
from gregas.tasks.sources.tables.sheet import EXACT, PADDING, Sheet
from gregas.tasks.sources.tables.tickers import first_holding

# The library holds a sheet as a full rectangle, however few of its cells are filled.
MAX_CELLS = 30_000_000
_LARGEST_SPARSE_CELLS, _LEAST_FILLED = 200_000, 0.1
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError)


def read_workbook(
    data: bytes, layouts: Mapping[str, Layout], max_bytes: float
) -> tuple[list[Sheet], list[str]]:
    """Every visible sheet of a known kind, and a warning for each one left out."""
    sheets, faults, holdings = [], {}, []
    try:
        sparse = _sparse_parts(data, max_bytes)
        book = fastexcel.read_excel(closed_up(data, sparse) if sparse else data)
        for title in book.sheet_names:
            try:
                if sheet := _read_sheet(book, title, layouts):
                    sheets.append(sheet)
            except NoHeaderError as error:
                faults[title] = str(error)
                if isinstance(error, _UnreadHoldingsError):
                    holdings.append(title)
    except (fastexcel.FastExcelError, *_DAMAGE) as error:
        cause = str(error).partition("\n")[0]
        raise RefusedFileError(f"the workbook is cut short or damaged: {cause}") from error
    causes = [f"sheet {title!r}: {fault}" for title, fault in faults.items()]
    if not sheets:
        telling = [
            cause for cause in causes if not re.search(": (not a recog|it is hidden)", cause)
        ]
        raise RefusedFileError(next(iter(telling or causes), "the workbook is empty"))
    if holdings and any(map(_may_be_book, sheets)):
        raise RefusedFileError(
            f"sheet {holdings[0]!r} has listed holdings that the book would lack, unless you hide "
            f"it: {faults[holdings[0]]}"
        )
    return sheets, [f"left out {re.split(r'[.] |: no row', cause)[0]}" for cause in causes]


class _UnreadHoldingsError(NoHeaderError):
    """A sheet of no known kind, with tickers beside whole numbers."""


def _may_be_book(sheet: Sheet) -> bool:
    kind = sheet.header.kind
    has_quantity = "quantity" in places_of(KINDS["positions"], sheet.header.names)
    return kind.table == "positions" or (kind.name == "prices" and has_quantity)


def _sparse_parts(data: bytes, max_bytes: float) -> list[str]:
    """The sheets that are mostly empty. Refuses a workbook that would not fit in memory."""
    sparse = []
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise RefusedFileError("a zip archive that is not an xlsx workbook")
        size = sum(member.file_size for member in archive.infolist())
        if size > max_bytes:
            raise RefusedFileError(
                f"unzips to {size / 1e6:,.0f} MB, over the limit of {max_bytes / 1e6:,.0f} MB;"
                " save it as CSV, or raise the limit in [limits]"
            )
        for member in archive.infolist():
            # Reading a member to its end also checks its declared size and its checksum.
            rows, columns, count, tail = set[bytes](), {b"A"}, 0, b""
            with archive.open(member) as stream:
                while chunk := stream.read(1 << 22):
                    if b"<!DOCTYPE" in tail + chunk and member.filename.endswith(".xml"):
                        raise RefusedFileError("the workbook declares XML entities")
                    cells = FILLED_CELL.findall(tail + chunk)
                    columns.update(cell[1] for cell in cells)
                    rows.update(cell[2] for cell in cells)
                    count, tail = count + len(cells), chunk[-200:]
            area = max(map(int, rows), default=0) * max(map(column_number, columns))
            if area > _LARGEST_SPARSE_CELLS and count < _LEAST_FILLED * area:
                sparse.append(member.filename)
                area = len(rows) * len(columns)
            if area > MAX_CELLS:
                raise RefusedFileError(
                    f"a sheet's {len(rows):,} rows and {len(columns):,} columns span over "
                    f"{MAX_CELLS:,} cells; delete the stray cells, or save it as CSV"
                )
    return sparse


def _read_sheet(
    book: fastexcel.ExcelReader, title: str, layouts: Mapping[str, Layout]
) -> Sheet | None:
    def load(dtype: fastexcel.DType) -> fastexcel.ExcelSheet:
        return book.load_sheet(title, header_row=None, skip_rows=0, dtypes=dtype)

    sheet = load("string")
    if sheet.height == 0 or sheet.width == 0:
        return None
    if sheet.visible != "visible":
        raise NoHeaderError("it is hidden")
    batch, errors = sheet.to_arrow_with_errors()
    text = pl.DataFrame(batch)
    lines, added = sheet_lines(text)
    text = text[:, added:]
    top = [[cell or "" for cell in row] for row in text.head(HEADER_SEARCH_ROWS).rows()]
    try:
        if text.width == 1 and text.to_series().str.contains(f"[{SEPARATORS}]").any():
            # Excel did not know the separator, and left each line in one cell.
            joined = "".join(f"{cell or ''}\n" for cell in text.to_series())
            return replace(read_delimited(joined.encode(), layouts), title=title)
        index, header = find_header(top, layouts)
    except NoHeaderError as error:
        rows = ([cell or "" for cell in row] for row in text.iter_rows())
        if not isinstance(error, NotReadError) and first_holding(rows):
            raise _UnreadHoldingsError(str(error)) from error
        raise
    except RefusedFileError as error:
        is_alone = len(book.sheet_names) == 1
        raise RefusedFileError(str(error) if is_alone else f"sheet {title!r}: {error}") from error

    # As text, numbers are rounded; as floats, text such as "1.000" is converted. Only true
    # numbers convert to booleans, which tells the two apart.
    numbers, truths = load("float").to_polars()[:, added:], load("boolean").to_polars()[:, added:]
    columns = []
    for place in range(text.width):
        written, number = text.to_series(place), numbers.to_series(place)
        is_number = truths.to_series(place).is_not_null() & written.str.contains(r"\d")
        exact = number.cast(pl.String).str.strip_suffix(".0") + EXACT
        columns.append(exact.zip_with(is_number.fill_null(False), written).alias(str(place)))
    for fault in errors.errors if errors else ():
        row, place = fault.offset_position
        columns[place - added][row] = "#N/A" if "(NA)" in fault.detail else "#ERROR!"
    is_filled = pl.any_horizontal(pl.exclude("line").str.strip_chars(PADDING) != "")
    cells = pl.DataFrame(columns).with_columns(line=lines)
    cells = cells.slice(index + 1).filter(is_filled).with_columns(problem=pl.lit(None, pl.String))
    return Sheet(header, cells, top[:index], title=title)
