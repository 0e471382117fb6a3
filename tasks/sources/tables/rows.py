"""A sheet's columns as typed rows, whether under their usual headers or through a layout."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

import polars as pl

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.file_kinds import Column
from gregas.tasks.settings.inputs import Layout
from gregas.tasks.sources.records import SCHEMAS
from gregas.tasks.sources.tables.sheet import EXACT, Sheet, trim
from gregas.tasks.sources.tables.typed import NUMERIC, Hints, add_problem, read_columns, reject

_LARGEST_COUNT = 2**53
_BRACKETED = re.compile(r"\(.*?\)|\[.*?\]|%.*")
# Units that change what a number means.
_OTHER_UNIT = re.compile(
    r"(?<![^\W\d])(a\.? ?[md]|ao m[eê]s|ao dia|mil|milhar(es)?|milh[oõ]es|thousands?|lotes?|lots?"
    r"|centavos|cents|bps?|(?<!n[aã]o[ -])(?<!no[tn][ -])(ajustad[oa]s?|adj|adjusted))\b"
)


def cells_by_column(sheet: Sheet, constants: Mapping[str, object] = {}) -> dict[Column, pl.Series]:
    """The cells under each column that the sheet has, or that a constant stands for."""
    header, layout = sheet.header, sheet.header.layout
    constants = {**(layout.constants if layout else {}), **constants}
    columns = {}
    for column in header.kind.columns:
        if (place := header.places.get(column.name)) is not None:
            if column.type in NUMERIC and layout is None:
                _refuse_other_unit(header.cells[place], column)
            columns[column] = _replaced(sheet.column(place), column, layout)
        elif column.name in constants:
            value = pl.lit(constants[column.name])
            columns[column] = pl.repeat(value, sheet.cells.height, eager=True)
    return columns


def typed_rows(
    sheet: Sheet,
    hints: Hints,
    constants: Mapping[str, object] = {},
    may_be_empty: Collection[str] = (),
) -> pl.DataFrame:
    """A row for each of the sheet's. An empty required cell is a problem, unless excused."""
    kind, layout = sheet.header.kind, sheet.header.layout
    columns = cells_by_column(sheet, constants)
    if layout:
        hints = replace(
            hints,
            date_order=layout.date_order or hints.date_order,
            decimal=layout.decimal or hints.decimal,
        )
    frame = read_columns(sheet, columns, hints)
    frame = _rescaled(frame, layout) if layout else frame
    for column in columns:
        name, value = column.name, pl.col(column.name)
        if column.is_required and name not in may_be_empty:
            frame = add_problem(frame, value.is_null(), pl.lit(f"{name} has no value"))
        if SCHEMAS[kind.table].get(name) == pl.Int64:
            is_bad = (value != value.round()) | (value.abs() > _LARGEST_COUNT)
            frame = reject(frame, name, is_bad, "is not a whole number")
    codes = [c.name for c in columns if c.type == "code" and c.name != "curve"]
    return frame.with_columns(pl.col(name).str.strip_suffix(".SA") for name in codes)


def unused_columns(sheet: Sheet, also_used: Collection[int] = ()) -> list[str]:
    """The warning that names them, unless a layout or an export has chosen its columns."""
    header = sheet.header
    used = {*header.places.values(), *also_used}
    spare = [trim(cell) for place, cell in enumerate(header.cells) if place not in used]
    if not any(spare) or header.layout or header.export:
        return []
    return [f"columns not used: {', '.join(filter(None, spare))[:300]}"]


def _refuse_other_unit(title: str, column: Column) -> None:
    if not (unit := _OTHER_UNIT.search(" ".join(_BRACKETED.findall(title[:200].lower())))):
        return
    remedy = "Convert the column and rename it, or map it in gregas.toml under [files.layouts.NAME]"
    if unit[0].startswith(("aj", "adj")):
        remedy = "Export it again without adjustment"
    raise RefusedFileError(
        f"the header {title!r} says {unit[0]!r}, but {column.name} is read as it stands: "
        f"rates a year, prices as traded, quantities in units. {remedy}"
    )


def _replaced(cells: pl.Series, column: Column, layout: Layout | None) -> pl.Series:
    if layout is None or column.name not in layout.values or cells.dtype.is_nested():
        return cells
    text = cells.cast(pl.String, strict=False)
    if cells.dtype.is_float():
        text = text.str.strip_suffix(".0") + (EXACT if column.type in NUMERIC else "")
    new = {old.strip().casefold(): new for old, new in layout.values[column.name].items()}
    found = {raw: new.get(trim(raw).casefold(), raw) for raw in text.unique().drop_nulls()}
    return text.replace(found)


def _rescaled(frame: pl.DataFrame, layout: Layout) -> pl.DataFrame:
    for name, scale in layout.scale.items():
        if name in frame:
            # 35010 / 1000 is exactly the double 35.01; 35010 * 0.001 need not be.
            divisor = 1 / scale
            values = frame[name].to_numpy()
            scaled = values / divisor if divisor.is_integer() else values * scale
            frame = frame.with_columns(pl.Series(name, scaled, nan_to_null=True))
    present = [name for name in layout.zero_is_missing if name in frame]
    return frame.with_columns(pl.when(pl.col(name) != 0).then(name) for name in present)
