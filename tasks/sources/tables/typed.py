"""Gives a sheet's cells their types. A cell that cannot be read becomes its row's problem."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.file_kinds import WORDS, Column, plain
from gregas.tasks.sources.privacy import is_prose
from gregas.tasks.sources.tables.conventions import DATE_ORDER, DECIMAL, Evidence, decide
from gregas.tasks.sources.tables.readings import date_readings, distinct_texts, number_readings
from gregas.tasks.sources.tables.sheet import EXACT, Sheet

NUMERIC = ("number", "count", "rate", "percent")
# Control characters include the line ends that a stray quotation mark swallows into one cell.
_NOT_A_NAME = r"\p{Cc}|^#(N/A|N/D|ERROR!|DIV/0!|REF!|VALUE!|VALOR!|NAME\?|NOME\?)$"
_CODE = r"^[\^$./]?\w([\w ./&=+:$%()-]*[\w)%+!])?$"
_IDENTIFIERS = ("id", "item", "cod", "conta", "account", "ref", "vers")  # 1.2 is no number there
_ROWS_SEARCHED = 10_000


@dataclass(frozen=True)
class Hints:
    """What is known of a file's conventions: stated for this file, or a default for any."""

    date_order: str | None = None
    decimal: str | None = None
    default_date_order: str | None = None
    default_decimal: str | None = None


def read_columns(sheet: Sheet, columns: Mapping[Column, pl.Series], hints: Hints) -> pl.DataFrame:
    """The typed columns, with `line` and `problem`."""
    values, texts = {}, {}
    for column, cells in columns.items():
        if (native := _native(column, cells)) is not None:
            values[column.name] = native
        else:
            texts[column] = _as_text(column, cells)
    readings = _readings(sheet, texts, hints)

    problems = [sheet.cells["problem"]]
    for column, cells in texts.items():
        reading = readings[column.name]
        dtype = reading["value"].dtype
        if reading["value"].dtype == pl.String and reading["value"].equals(reading["raw"]):
            values[column.name] = cells
            continue
        values[column.name] = _look_up(cells, reading, "value", dtype)
        unread = reading.filter(pl.col("text").is_not_null(), pl.col("value").is_null())
        if unread.height:
            complaint = pl.Series([_complaint(column, text) for text in unread["text"]])
            problems.append(_look_up(cells, unread.with_columns(why=complaint), "why", pl.String))
    frame = pl.DataFrame(values).with_columns(
        line=sheet.cells["line"], problem=pl.coalesce(map(pl.lit, problems))
    )
    for name in (column.name for column in columns if column.type in NUMERIC):
        frame = reject(frame, name, pl.col(name).is_infinite(), "is not a number")
    return frame


def add_problem(frame: pl.DataFrame, is_bad: pl.Expr, problem: pl.Expr) -> pl.DataFrame:
    """Give `problem` to the bad rows that have none yet."""
    if not frame.select(is_bad.any()).item():
        return frame
    return frame.with_columns(problem=pl.coalesce("problem", pl.when(is_bad).then(problem)))


def reject(frame: pl.DataFrame, name: str, is_bad: pl.Expr, fault: str) -> pl.DataFrame:
    """Move the bad values of a column into their rows' problems."""
    frame = add_problem(frame, is_bad, f"{name} '" + pl.col(name).cast(pl.String) + f"' {fault}")
    return frame.with_columns(pl.when(is_bad).then(None).otherwise(name).alias(name))


def _native(column: Column, cells: pl.Series) -> pl.Series | None:
    """A Parquet column that already has the right type."""
    if column.type == "date" and cells.dtype in (pl.Date, pl.Datetime):
        dates = cells.dt.date()
        days = dates.to_physical().drop_nulls()
        if not days.is_between(-25_567, 84_005).all():
            raise RefusedFileError(f"column {column.name} has dates outside 1900 to 2199")
        return dates
    if column.type in NUMERIC and cells.dtype.is_numeric():
        # Through text, a single-precision 32.07 stays 32.07.
        exact = cells.cast(pl.String) if cells.dtype in (pl.Float32, pl.Decimal) else cells
        return exact.cast(pl.Float64).fill_nan(None)
    return None


def _as_text(column: Column, cells: pl.Series) -> pl.Series:
    try:
        return cells.cast(pl.String)
    except pl.exceptions.PolarsError as error:
        raise RefusedFileError(f"column {column.name} holds {cells.dtype} values") from error


def _readings(
    sheet: Sheet, texts: Mapping[Column, pl.Series], hints: Hints
) -> dict[str, pl.DataFrame]:
    cells = {column.name: series for column, series in texts.items()}
    dates = {c.name: date_readings(cells[c.name]) for c in texts if c.type == "date"}
    numbers = {c.name: number_readings(cells[c.name], c.type) for c in texts if c.type in NUMERIC}
    lines = sheet.cells["line"]
    order = decide(
        DATE_ORDER, Evidence(lines, cells, dates), hints.date_order, hints.default_date_order
    )
    is_program_output = sheet.separator == "," and _is_plain(list(texts), dates, numbers)
    default = "point" if is_program_output else hints.default_decimal
    evidence = Evidence(lines, cells, numbers)
    differs = pl.col("point") != pl.col("comma")
    if evidence.exists(differs) and (shown := _mark_shown_elsewhere(sheet)):
        # Another column is too little to make 1,000 shares one.
        is_shrunk = differs & (
            pl.col(shown).abs() < pl.max_horizontal(pl.col("point", "comma").abs())
        )
        counts = (numbers[column.name] for column in texts if column.type == "count")
        default = default if any(each.filter(is_shrunk).height for each in counts) else shown
    mark = decide(DECIMAL, evidence, hints.decimal, default)
    return (
        {name: frame.with_columns(value=order) for name, frame in dates.items()}
        | {name: frame.with_columns(value=mark) for name, frame in numbers.items()}
        | {c.name: _text_readings(c, texts[c]) for c in texts if c.name not in dates | numbers}
    )


def _mark_shown_elsewhere(sheet: Sheet) -> str | None:
    """The decimal mark of the sheet's unused columns of numbers, if they agree on one."""
    shown = set()
    for place, name in enumerate(sheet.header.names):
        is_spare = place not in sheet.header.places.values() and str(place) in sheet.cells
        if not is_spare or sheet.column(place).dtype != pl.String or name.startswith(_IDENTIFIERS):
            continue
        cells = sheet.column(place).head(_ROWS_SEARCHED).str.replace(r"\s*[%KMB]\s*$", "")
        readings = number_readings(cells, "number").drop_nulls("text")
        has_point, has_comma = readings["point"].is_not_null(), readings["comma"].is_not_null()
        if (has_point | has_comma).all():
            only = {"point": has_point & ~has_comma, "comma": has_comma & ~has_point}
            shown |= {mark for mark, is_shown in only.items() if is_shown.any()}
    return shown.pop() if len(shown) == 1 else None


def _is_plain(
    columns: Sequence[Column],
    dates: Mapping[str, pl.DataFrame],
    numbers: Mapping[str, pl.DataFrame],
) -> bool:
    """With ISO dates, no comma in a number and no count such as 1.000, 1.125 is a decimal."""
    counts = [numbers[column.name] for column in columns if column.type == "count"]
    return (
        all(frame["text"].str.contains(r"^\d{4}").all() for frame in dates.values())
        and not any(frame["text"].str.contains(",").any() for frame in numbers.values())
        and not any((frame["point"] != frame["comma"]).any() for frame in counts)
    )


def _text_readings(column: Column, cells: pl.Series) -> pl.DataFrame:
    if column.type == "word":
        texts = distinct_texts(cells)
        meanings = [WORDS[column.name].get(plain(text or "")) for text in texts["text"]]
        return texts.with_columns(value=pl.Series(meanings, dtype=pl.String))
    # NA is a ticker, and could name a portfolio.
    texts = distinct_texts(cells, no_value=("",))
    text = pl.col("text").str.replace_all(EXACT, "").str.replace_all("\xa0", " ")
    if column.type == "text":
        return texts.with_columns(value=text)
    if column.type == "code":
        code = text.str.normalize("NFKC").str.to_uppercase()
        return texts.with_columns(value=pl.when(code.str.contains(_CODE)).then(code))
    name = text.str.normalize("NFC")
    return texts.with_columns(value=pl.when(~name.str.contains(_NOT_A_NAME)).then(name))


def _look_up(
    cells: pl.Series, table: pl.DataFrame, name: str, dtype: pl.DataType | type[pl.DataType]
) -> pl.Series:
    if table.is_empty():
        return pl.repeat(None, cells.len(), dtype=dtype, eager=True)
    return cells.replace_strict(table["raw"], table[name], default=None, return_dtype=dtype)


def _complaint(column: Column, text: str) -> str:
    quoted = "" if is_prose(text) else f" '{text[:80]}'"
    return f"{column.name}{quoted} {_fault(column)}"


def _fault(column: Column) -> str:
    if column.type == "word":
        return f"is not {' or '.join(dict.fromkeys(WORDS[column.name].values()))}"
    return {"date": "is not a date", "code": "is not a code", "name": "is not a name"}.get(
        column.type, "is not a number"
    )
