"""Fills the sheets from the warehouse, and formats them for the screen and for A4."""

import datetime as dt
import io
import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import polars as pl
import xlsxwriter

from gregas import sql
from gregas.tasks.api.views.as_of import AsOf, Row
from gregas.tasks.api.workbook import sheets
from gregas.tasks.api.workbook.cells import write_cell
from gregas.tasks.api.workbook.sheets import Column, Sheet, Words
from gregas.tasks.errors import GregasError
from gregas.tasks.settings.report import LANGUAGES

_HEADER_ROW, _A4, _WIDEST = 3, 9, 66
_PORTFOLIOS_A_PAGE, _LETTERS_A_LINE, _LINE_POINTS = 4, 22, 16
_DATES = ("yyyy-mm-dd", "dd/mm/yyyy")
_HEADER = {"bold": True, "font_color": "white", "bg_color": "#1F3A5F", "text_wrap": True}
_RED, _AMBER = {"bg_color": "#F8CBCB", "bold": True}, {"bg_color": "#FFEBB3"}
_DOUBTFUL_STATUSES = {"partial", "unknown", "warning", "not_computed", "no_net_assets"}
_DOUBTFUL_IF_ANY = {"unchecked", "unvalued", "left_out", "is_pnl_partial", "risk_not_measured"}

_NOTHING = ("None on this date.", "Nada nesta data.")
_YES_NO = {True: ("yes", "sim"), False: ("no", "não")}
_SYNTHETIC = ("SYNTHETIC DATA. ", "DADOS SINTÉTICOS. ")
_STALE = (
    "SOME RESULTS ARE OUT OF DATE OR FAILED: see gregas status. ",
    "HÁ RESULTADOS DESATUALIZADOS OU COM FALHA: veja gregas status. ",
)


def workbook_of(as_of: AsOf, record: Row, portfolio: str | None, language: str) -> bytes:
    if language not in LANGUAGES:
        raise GregasError(f"There is no language {language!r}. Try {' or '.join(LANGUAGES)}.")
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        writer = _Writer(book, record, LANGUAGES.index(language))
        for sheet in (sheets.SUMMARY, *sheets.TABLES):
            rows = as_of.rows(sql.query(f"workbook/{sheet.query}"), fields=list(sheets.CVM_FIELDS))
            if portfolio is not None:
                rows = rows.filter(portfolio=portfolio)
            if sheet.query == "cvm_profile":
                meanings = {name: writer.say(words) for name, words in sheets.CVM_FIELDS.items()}
                rows = rows.with_columns(meaning=pl.col("field").replace(meanings))
            write = writer.side_by_side if sheet is sheets.SUMMARY else writer.table
            write(sheet, list(_with_totals(sheet, rows)))
        writer.table(sheets.INPUTS, record["inputs"])
        writer.table(sheets.SETTINGS, list(_settings(record)))
    return file.getvalue()


def _with_totals(sheet: Sheet, rows: pl.DataFrame) -> Iterator[Row]:
    """Each portfolio's total stands above its rows. A total of nothing known stays empty."""
    for (name,), own in rows.group_by("portfolio", maintain_order=True):
        if sheet.totalled:
            sums = {each: own[each].sum() for each in sheet.totalled if own[each].count()}
            lacks_some = own[sheet.totalled[0]].has_nulls()
            status = {"status": "partial"} if lacks_some else {}
            yield {"portfolio": name, "ticker": "Total", "is_total": True, **sums, **status}
        yield from own.iter_rows(named=True)


def _settings(record: Row) -> Iterator[Row]:
    yield from ({"name": name, "value": str(each)} for name, each in record["versions"].items())
    for section, values in record["settings"].items():
        named = values.items() if isinstance(values, Mapping) else enumerate(values, 1)
        for name, value in named:
            yield {"name": f"{section}.{name}", "value": json.dumps(value, ensure_ascii=False)}


class _Writer:
    def __init__(self, book: Any, record: Row, language: int) -> None:
        self._book, self._record, self._language = book, record, language
        self._styles: dict[str, Any] = {}

    def say(self, words: Words) -> str:
        return words[self._language]

    def table(self, sheet: Sheet, rows: Sequence[Row]) -> None:
        page = self._page(sheet, rows)
        for place, column in enumerate(sheet.columns):
            side = {"align": "right"} if column.number_format else {"align": "left", "indent": 1}
            page.write_string(
                _HEADER_ROW, place, self._label(column), self._style(**_HEADER | side)
            )
            for line, row in enumerate(rows, _HEADER_ROW + 1):
                self._cell(page, line, place, column, row)
            words = self._label(column).split()
            widths = [*(_width(row.get(column.name)) for row in rows), *map(len, words), 8]
            page.set_column(place, place, min(max(widths) + 3, _WIDEST))
        page.set_row(_HEADER_ROW, 32)
        page.freeze_panes(_HEADER_ROW + 1, 2)
        page.repeat_rows(_HEADER_ROW)
        page.fit_to_pages(1, 0)
        if rows:
            page.autofilter(_HEADER_ROW, 0, _HEADER_ROW + len(rows), len(sheet.columns) - 1)

    def side_by_side(self, sheet: Sheet, rows: Sequence[Row]) -> None:
        """A column for each portfolio, so that one fund's figures fit a page."""
        page = self._page(sheet, rows)
        page.set_column(0, 0, 30)
        page.set_column(1, max(len(rows), 1), 32)
        for line, column in enumerate(sheet.columns if rows else (), _HEADER_ROW):
            header = _HEADER if line == _HEADER_ROW else {}
            page.write_string(line, 0, self._label(column), self._style(**header, valign="top"))
            for place, row in enumerate(rows, 1):
                self._cell(page, line, place, column, row, align="right", indent=0, **header)
            longest = max(_width(row.get(column.name)) for row in rows)
            page.set_row(line, _LINE_POINTS * (1 + longest // _LETTERS_A_LINE))
        page.freeze_panes(_HEADER_ROW + 1, 1)
        page.repeat_columns(0)
        page.fit_to_pages(max(-(-len(rows) // _PORTFOLIOS_A_PAGE), 1), 1)

    def _page(self, sheet: Sheet, rows: Sequence[Row]) -> Any:
        record, page = self._record, self._book.add_worksheet(self.say(sheet.title))
        date = record["date"].strftime(("%Y-%m-%d", "%d/%m/%Y")[self._language])
        page.write_string(0, 0, f"{self.say(sheet.title)}, {date}", self._style(bold=True, size=14))
        page.write_string(1, 0, self.say(sheet.note), self._style(font_color="#555555"))
        alarms = [_SYNTHETIC] * record["is_synthetic"] + [_STALE] * bool(record["stale_stages"])
        alarm = self._style(bold=True, font_color="#B3261E")
        page.write_string(2, 0, "".join(map(self.say, alarms)), alarm)
        if not rows:
            page.write_string(_HEADER_ROW + 1, 0, self.say(_NOTHING))
        page.hide_gridlines(2)
        page.set_landscape()
        page.set_paper(_A4)
        page.set_margins(0.4, 0.4, 0.5, 0.7)
        page.set_footer(f"&Lgregas {record['versions']['gregas']}, {date}&R&P / &N")
        return page

    def _cell(
        self, page: Any, line: int, place: int, column: Column, row: Row, **given: Any
    ) -> None:
        value = row.get(column.name)
        style = {"bottom": 1, "bottom_color": "#DDE2E8", "valign": "top"} | _alarm(column, value)
        if row.get("is_total"):
            style = {"bold": True, "bg_color": "#EEF1F5"} | style
        if isinstance(value, bool):
            value = self.say(_YES_NO[value])
        elif isinstance(value, dt.date):
            time = " hh:mm" * isinstance(value, dt.datetime)
            style |= {"num_format": self.say(_DATES) + time, "align": "left", "indent": 1}
        elif isinstance(value, str):
            style |= {"text_wrap": True, "align": "left", "indent": 1}
        elif column.number_format:
            style["num_format"] = column.number_format
        if value is None:
            page.write_blank(line, place, None, self._style(**style | given))
        else:
            write_cell(page, line, place, value, self._style(**style | given))

    def _label(self, column: Column) -> str:
        return self.say((column.english, column.portuguese))

    def _style(self, **properties: Any) -> Any:
        key = repr(sorted(properties.items()))
        if key not in self._styles:
            self._styles[key] = self._book.add_format(properties)
        return self._styles[key]


def _alarm(column: Column, value: Any) -> dict[str, Any]:
    status = value if column.name == "status" else None
    if status == "breached" or (column.name == "breached" and value):
        return _RED
    is_doubtful = status in _DOUBTFUL_STATUSES or (column.name in _DOUBTFUL_IF_ANY and value)
    return _AMBER if is_doubtful else {}


def _width(value: Any) -> int:
    return len(f"{value:,.2f}" if isinstance(value, float) else str(value or ""))
