"""Keeps users' text from running as a formula when a spreadsheet opens a CSV file."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import polars as pl

_FORMULA_START = r"^(\s*[=+\-@]|[\t\r])"


def as_text(rows: pl.DataFrame) -> pl.DataFrame:
    """With an apostrophe before each text that a spreadsheet would take for a formula."""
    import polars as pl  # `gregas sql` starts without it.

    return rows.with_columns(pl.col(pl.String).str.replace(_FORMULA_START, "'$1"))


def cell_as_text(text: str) -> str:
    return f"'{text}" if re.match(_FORMULA_START, text) else text
