"""Writes one value to an Excel cell, so that text stays text and no digit is lost."""

import datetime as dt
import math
from typing import Any

from gregas.tasks.errors import GregasError

EXCEL_TEXT_LENGTH = 32_767
EXCEL_DIGITS = 15


def write_cell(sheet: Any, row: int, column: int, value: Any, style: Any = None) -> None:
    """Never through `write`, which makes formulas and links of text."""
    if isinstance(value, str):
        if len(value) > EXCEL_TEXT_LENGTH:
            raise GregasError(
                f"row {row}, column {column + 1} has more than the {EXCEL_TEXT_LENGTH:,} characters"
                " of an Excel cell: export to .csv or .parquet"
            )
        if value.startswith("<r>") and value.endswith("</r>"):
            # The library would copy such text into the sheet as markup.
            sheet.write_rich_string(row, column, value[:1], value[1:2], value[2:])
        else:
            sheet.write_string(row, column, value, style)
    elif isinstance(value, bool):
        sheet.write_boolean(row, column, value, style)
    elif isinstance(value, dt.date) and value.year > 1900:
        sheet.write_datetime(row, column, value, style)
    elif isinstance(value, dt.date) or not _fits_excel(value):
        sheet.write_string(row, column, str(value))
    else:
        sheet.write_number(row, column, float(value), style)


def _fits_excel(number: Any) -> bool:
    return math.isfinite(number) if isinstance(number, float) else abs(number) < 10**EXCEL_DIGITS
