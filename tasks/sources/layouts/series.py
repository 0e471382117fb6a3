"""Files with a date column and one column per series, as Yahoo and FRED write them."""

from collections.abc import Mapping

import polars as pl

from gregas.tasks.file_kinds import CellType, Column
from gregas.tasks.sources.tables.sheet import Sheet
from gregas.tasks.sources.tables.typed import Hints, add_problem, read_columns


def read_series(
    sheet: Sheet, places: Mapping[str, int], hints: Hints, kind: CellType = "number"
) -> pl.DataFrame:
    """The numbers at `places` under the names given, with `date`, `line` and `problem`."""
    columns = {Column("date", "date"): sheet.column(sheet.header.places["date"])}
    columns |= {Column(name, kind): sheet.column(place) for name, place in places.items()}
    frame = read_columns(sheet, columns, hints)
    return add_problem(frame, pl.col("date").is_null(), pl.lit("date has no value"))


def has_value(name: str) -> pl.Expr:
    """False on the days that the source marks as having no value."""
    return pl.col(name).is_not_null() | pl.col("problem").is_not_null()
