"""Stops at an unused column which shows that a sheet's rows are not all one book, held now."""

import re

import polars as pl

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.file_kinds import plain, plain_words
from gregas.tasks.sources.tables.dates import read_date
from gregas.tasks.sources.tables.sheet import Sheet
from gregas.tasks.sources.tables.tickers import LISTED

_PERIOD_HEADERS = plain_words(
    "data base, dt base, dt posição, data carteira, dt referência, data ref, dt ref, referência,"
    " competência, mês, mês/ano, mês referência, período, month, period, as of, as of date,"
    " position date, valuation date, report date"
)
# Dates of a lot, whose rows do add up.
_LOT_DATE = re.compile(
    "compra|aquis|aplic|entrada|abertura|inicio|operac|registro|liquid|venc|vcto|vcmto|exerc"
    "|purchas|bought|acqui|entry|open|start|trade|settle|exp|matur"
)
_CLOSED = plain_words(
    "encerrada, encerrado, zerada, zerado, liquidada, fechada, exercida, exercido, vencida,"
    " vencido, expirada, cancelada, cancelado, closed, expired, exercised, cancelled"
)
_QUANTITY_HEADER = re.compile("qt|quant")
_UNDERLYING_HEADER = re.compile("underlying|objeto|base|subjacente")


def refuse_other_rows(sheet: Sheet, rows: pl.DataFrame) -> None:
    """`rows` are the sheet's, typed. A layout or an export says what its columns are."""
    header = sheet.header
    if header.layout or header.export:
        return
    spare = sheet.spare_places()
    _refuse_tables_side_by_side(sheet, spare)
    for place in spare:
        _refuse_closed_positions(sheet, rows, place)
        if "date" not in header.places:
            _refuse_several_dates(sheet, rows, place)


def _refuse_tables_side_by_side(sheet: Sheet, spare: list[int]) -> None:
    """Tickers, quantities, tickers, quantities: one pair would be left out, or the two crossed."""
    header = sheet.header
    ticker, quantity = header.places["ticker"], header.places["quantity"]
    others = [p for p in spare if sheet.text(p).str.contains(f"(?i)^{LISTED}$").any()]
    others = [p for p in others if not _UNDERLYING_HEADER.search(header.names[p])]
    counts = [p for p in spare if _QUANTITY_HEADER.match(header.names[p])]
    for other in others:
        first, second = sorted((ticker, other))
        for count in counts:
            left, right = sorted((quantity, count))
            if first < left < second < right:
                raise RefusedFileError(
                    f"columns {header.cells[first]!r} and {header.cells[second]!r} each have "
                    "tickers and a quantity: put all the holdings in one table under one header"
                )


def _refuse_closed_positions(sheet: Sheet, rows: pl.DataFrame, place: int) -> None:
    texts = sheet.text(place)
    is_closed = texts.is_in([text for text in texts.unique() if plain(text) in _CLOSED])
    for row in (is_closed & (rows["quantity"] != 0)).arg_true().head(1):
        raise RefusedFileError(
            f"line {rows['line'][row]} has {texts[row]!r} under {sheet.header.cells[place]!r}, so "
            "it may be held no longer: remove such rows, or that column if they are held"
        )


def _refuse_several_dates(sheet: Sheet, rows: pl.DataFrame, place: int) -> None:
    """Under a header that is not known for a date, each day's holdings would add to the others'."""
    name, texts = sheet.header.names[place], sheet.text(place)
    values = set(texts.unique()) - {"", "-"}
    if name in _PERIOD_HEADERS:
        key = ["portfolio"]
    elif not _LOT_DATE.search(name) and all(map(_is_written_date, values)):
        key = ["portfolio", "ticker", "expiry"]
    else:
        return
    dated = rows.with_columns(when=texts).filter(pl.col("when").is_in(list(values)))
    days = dated.group_by([each for each in key if each in rows] or pl.lit(0)).agg(
        pl.col("when").n_unique()
    )
    if (days["when"] > 1).any():
        raise RefusedFileError(
            f"column {sheet.header.cells[place]!r} shows several dates, whose holdings would add "
            "up. If each lists all that was held, name it data; if they are lots, data da compra"
        )


def _is_written_date(text: str) -> bool:
    """A bare number may be anything."""
    readings = read_date(text)
    return bool(readings.dmy or readings.mdy) and not re.fullmatch(r"\d+([.,]\d+)?", text)
