"""The one reader of tabular files: CSV, Parquet and xlsx, of any kind."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import polars as pl

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.settings import Settings
from gregas.tasks.sources.archive import Member
from gregas.tasks.sources.holdings.cvm import join_blocks, read_cvm
from gregas.tasks.sources.holdings.lookalikes import as_book_if_one, refuse_several_owners
from gregas.tasks.sources.holdings.naming import finish_book
from gregas.tasks.sources.holdings.portal import read_portal, with_accounts
from gregas.tasks.sources.holdings.sheets import join_books
from gregas.tasks.sources.holdings.xp import read_xp
from gregas.tasks.sources.layouts import b3_daily, closes, official_series, vendors
from gregas.tasks.sources.layouts.bonds import read_bond_prices
from gregas.tasks.sources.layouts.bulletin import read_bulletin
from gregas.tasks.sources.layouts.fred import read_fred
from gregas.tasks.sources.layouts.tidy import read_tidy
from gregas.tasks.sources.layouts.yahoo import read_yahoo
from gregas.tasks.sources.records import Parsed, ReadOptions
from gregas.tasks.sources.tables.formats.delimited import read_delimited
from gregas.tasks.sources.tables.formats.encoding import to_utf8
from gregas.tasks.sources.tables.formats.truncation import check_open_end
from gregas.tasks.sources.tables.header import NotReadError
from gregas.tasks.sources.tables.sheet import PADDING, Sheet, trim
from gregas.tasks.sources.tables.typed import Hints

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
# CVM's and B3's files, whose thousands of names have signs that would look like another encoding.
_ALWAYS_LATIN_1 = re.compile(rb"DT_COMPTC|TckrSymb|Tx. Indicativas")
_READERS: dict[str, Callable[[Sheet, Hints, str, ReadOptions], Parsed]] = {
    "b3_positions": read_portal,
    "cvm_holdings": read_cvm,
    "xp_positions": read_xp,
    "b3_bulletin": read_bulletin,
    "anbima_bonds": read_bond_prices,
    "tesouro_prices": read_bond_prices,
    "b3_instruments": b3_daily.read_instruments,
    "b3_trade_information": b3_daily.read_trade_information,
    "index_history": official_series.read_index_table,
    "sgs": official_series.read_sgs,
    "rb3_futures": vendors.read_rb3_futures,
    "rb3_options": vendors.read_rb3_options,
    "opcoes_net_chain": vendors.read_opcoes_net,
    "oplab_chain": vendors.read_oplab,
}


def read_table(data: bytes, name: str, options: ReadOptions, settings: Settings) -> Parsed:
    """The rows of a tabular file, whose format and kind are told by its content.

    `name` serves to name a series or a book, and to date a book. Raises RefusedFileError when the
    file is of no known kind, is cut or damaged, or can be read in two ways.
    """
    found, warnings = _sheets(data, options, settings)
    sheets = []
    for sheet in found:
        with _naming(sheet, found):
            sheets.append(as_book_if_one(_without_repeated_headers(sheet), name, options))
    sheets, notes = with_accounts(sheets, options)
    read, parts = [], []
    for whole, sheet in zip(found, sheets, strict=True):
        with _naming(sheet, found):
            try:
                parts.append(_accounted(whole, sheet, _read_sheet(sheet, name, options, settings)))
                read.append(sheet)
            except NotReadError as error:
                if not read and sheet is sheets[-1]:
                    raise
                warnings.append(f"left out sheet {sheet.title!r}: {str(error).partition('. ')[0]}")
    parsed = parts[0] if len(parts) == 1 else _combined(read, parts)
    if parsed.rows_read == 0:
        raise RefusedFileError(f"has the header of {parsed.kind} but no rows")
    parsed = replace(parsed, warnings=(*warnings, *parsed.warnings), notes=(*parsed.notes, *notes))
    return finish_book(parsed, name, options, settings.files.date_order)


def read_cvm_blocks(blocks: Sequence[Member], options: ReadOptions, settings: Settings) -> Parsed:
    """The files of CVM's monthly zip, as one."""

    def read(block: Member) -> tuple[str, Sheet]:
        data = block.read()
        if data.startswith(b"TP_FUNDO"):  # CVM quotes no cell, but its names have quotation marks
            data = data.replace(b'"', b"'")
        try:
            return block.name, _sheets(data, options, settings)[0][0]
        except RefusedFileError as error:
            raise RefusedFileError(f"{block.name}: {error}") from error

    parsed = _read_sheet(join_blocks(map(read, blocks)), blocks[0].name, options, settings)
    return finish_book(parsed, blocks[0].name, options, settings.files.date_order)


@contextmanager
def _naming(sheet: Sheet, among: list[Sheet]) -> Iterator[None]:
    try:
        yield
    except RefusedFileError as error:
        if len(among) == 1:
            raise
        raise RefusedFileError(f"sheet {sheet.title!r}: {error}") from error


def _sheets(data: bytes, options: ReadOptions, settings: Settings) -> tuple[list[Sheet], list[str]]:
    """The readers of Parquet and xlsx are imported on use: a what-if on a CSV cannot wait."""
    layouts = settings.files.layouts
    max_bytes = 1e6 * min(settings.limits.max_unzipped_mb, settings.limits.max_in_memory_mb)
    if data.startswith(b"PAR1"):
        from gregas.tasks.sources.tables.formats.parquet import read_parquet

        return [read_parquet(data, layouts, max_bytes)], []
    if data.startswith(b"PK\x03\x04"):
        from gregas.tasks.sources.tables.formats.workbook import read_workbook

        return read_workbook(data, layouts, max_bytes)
    if data.startswith(_OLD_EXCEL):
        raise RefusedFileError("an old (.xls) or password-protected workbook: save it as xlsx")
    usual = "latin-1" if _ALWAYS_LATIN_1.search(data[:2000]) else settings.files.encoding
    text, warnings = to_utf8(data, options.encoding, usual)
    return [read_delimited(text, layouts)], list(warnings)


def _read_sheet(sheet: Sheet, name: str, options: ReadOptions, settings: Settings) -> Parsed:
    header, hints = sheet.header, _hints(sheet, options, settings)
    if header.kind.table == "positions" and header.source != "xp_positions":
        refuse_several_owners(sheet, options)
    if header.source in _READERS:
        if header.source == "cvm_holdings" and not (options.funds or options.portfolio):
            options = replace(options, funds=settings.files.funds)
        return _READERS[header.source](sheet, hints, name, options)
    if header.source == "fred":
        return read_fred(sheet, hints)
    if header.source == "yahoo":
        parsed = read_yahoo(sheet, hints, name, options.ticker, settings.markets.tickers)
    elif header.source == "wide":
        parsed = closes.read_wide(sheet, hints)
    elif header.kind.name == "prices":
        parsed = closes.read_prices(sheet, hints, name, options.ticker)
    else:
        parsed = read_tidy(sheet, hints, options.ticker)
    if header.layout is None and header.kind.name in ("prices", "options", "futures"):
        closes.refuse_intraday(sheet, parsed.frames[header.kind.table])
        if header.kind.name == "prices":
            closes.refuse_adjusted_by_title(sheet)
            return closes.check_longer_bars(sheet, parsed)
    return parsed


def _hints(sheet: Sheet, options: ReadOptions, settings: Settings) -> Hints:
    source, files = sheet.header.source, settings.files
    if export := sheet.header.export:
        return Hints(None, None, options.date_order or export.date_order, export.decimal)
    if source in ("cboe", "yahoo", "fred") and sheet.separator == ",":
        # As downloaded: flags meant for the user's own files in the same folder do not apply.
        order = "mdy" if source == "cboe" else options.date_order or files.date_order
        return Hints(default_date_order=order, default_decimal="point")
    return Hints(options.date_order, options.decimal, files.date_order, files.decimal)


def _accounted(whole: Sheet, read: Sheet, parsed: Parsed) -> Parsed:
    """Add what is known only of the sheet as it was found."""
    repeats = whole.cells.height - read.cells.height
    open_end = check_open_end(replace(whole, cells=read.cells), parsed)
    return replace(
        parsed,
        rows_read=parsed.rows_read + repeats,
        skipped=parsed.skipped | ({"repeated header": repeats} if repeats else {}),
        warnings=(*read.warnings, *parsed.warnings, *open_end),
    )


def _without_repeated_headers(sheet: Sheet) -> Sheet:
    """Files joined end to end repeat their header; a different order would swap columns."""
    titles = {str(place): trim(sheet.header.cells[place]) for place in sheet.header.places.values()}
    if not titles or any(sheet.cells[place].dtype != pl.String for place in titles):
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


def _combined(sheets: list[Sheet], parts: list[Parsed]) -> Parsed:
    """The sheets of one workbook as one load."""
    markets = {part.market for part in parts}
    if len(markets) > 1 and "us" in markets:  # B3's tickers tell their market themselves
        raise RefusedFileError("its sheets are of different markets: save them as separate files")
    parts = join_books(sheets, parts)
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
        market=markets.pop() if len(markets) == 1 else None,
        warnings=tuple(warnings),
        notes=tuple(note for part in parts for note in part.notes),
        restated=sum(part.restated for part in parts),
        is_selection=any(part.is_selection for part in parts),
    )
