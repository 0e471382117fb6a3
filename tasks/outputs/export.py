"""Writes a table or a query's result to CSV, Parquet or xlsx, a batch at a time."""

import datetime as dt
import difflib
import hashlib
import re
import shutil
from pathlib import Path
from typing import Any

import duckdb
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import xlsxwriter

from gregas.tasks.api.workbook.cells import (
    EXCEL_DIGITS as EXCEL_DIGITS,
)  # These were released here.
from gregas.tasks.api.workbook.cells import EXCEL_TEXT_LENGTH as EXCEL_TEXT_LENGTH
from gregas.tasks.api.workbook.cells import write_cell
from gregas.tasks.errors import GregasError
from gregas.tasks.outputs.drafts import draft_of
from gregas.tasks.outputs.spreadsheet_text import as_text

BATCH_ROWS = 100_000
EXCEL_ROWS = 1_048_576
EXCEL_COLUMNS = 16_384

# Every other type is written as DuckDB prints it.
_PLAIN_TYPES = re.compile(r"boolean|u?(tiny|small|big)int|u?integer|double|decimal|date|timestamp")


def export(
    connection: duckdb.DuckDBPyConnection,
    table_or_query: str,
    output: Path,
    decimal_comma: bool = False,
) -> int:
    """Write the rows in the format of `output`'s suffix and return their count.

    `output` appears whole or not at all. `decimal_comma` gives the CSV that Brazilian Excel opens.
    """
    suffix = output.suffix.lower()
    if suffix not in (".csv", ".parquet", ".xlsx"):
        raise GregasError(f"{output}: the name must end in .csv, .parquet or .xlsx")
    try:
        relation = _relation(connection, table_or_query)
        output.parent.mkdir(parents=True, exist_ok=True)
        with draft_of(output) as draft:
            batches = _batches(relation, suffix)
            if suffix == ".csv":
                rows = _write_csv(batches, draft, decimal_comma)
            elif suffix == ".parquet":
                rows = _write_parquet(batches, draft)
            else:
                rows = _write_xlsx(batches, draft)
    except (duckdb.Error, pa.ArrowException) as error:
        raise GregasError(f"the query failed: {error}") from error
    except (OSError, xlsxwriter.exceptions.XlsxFileError) as error:
        raise GregasError(f"{output} was not written: {error}") from error
    return rows


def keep_loaded_file(connection: duckdb.DuckDBPyConnection, output: Path) -> Path | None:
    """Copy `output` aside if it is, unchanged, a file that was loaded: it may be the only copy."""
    try:
        with output.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        if not connection.execute("FROM loads WHERE sha256 = ?", [digest]).fetchall():
            return None
        return shutil.copyfile(output, output.with_stem(f"{output.stem}.loaded-{digest[:8]}"))
    except OSError as error:
        raise GregasError(f"{output} was not written: {error}") from error


def _relation(connection: duckdb.DuckDBPyConnection, text: str) -> duckdb.DuckDBPyRelation:
    if re.fullmatch(r"\w+", name := text.strip().lower()):
        listing = "SELECT table_name FROM information_schema.tables WHERE table_schema = 'main'"
        tables = sorted(table for (table,) in connection.execute(listing).fetchall())
        if name not in tables:
            near = difflib.get_close_matches(name, tables, 1)
            hint = f"did you mean {near[0]}?" if near else f"there are: {', '.join(tables)}"
            raise GregasError(f"no table or view is named {text!r}; {hint}")
        return connection.sql(f'FROM "{name}"')
    statements = connection.extract_statements(text)
    if [statement.type for statement in statements] != [duckdb.StatementType.SELECT]:
        raise GregasError("export takes the name of a table, or one SELECT query")
    return connection.sql(text)


def _batches(relation: duckdb.DuckDBPyRelation, suffix: str) -> pa.RecordBatchReader:
    """The rows under distinct column names, in types that the format can hold."""
    names: set[str] = set()
    columns = []
    for place, (name, kind) in enumerate(zip(relation.columns, relation.types, strict=True), 1):
        while name.lower() in names:
            name += f"_{place}"
        names.add(name.lower())
        value, keeps_types = f"#{place}", suffix == ".parquet"
        if not keeps_types and kind.id in ("hugeint", "float"):
            value += "::DECIMAL(38, 0)" if kind.id == "hugeint" else "::VARCHAR::DOUBLE"
        elif kind.id == "interval" or not (keeps_types or _PLAIN_TYPES.fullmatch(kind.id)):
            value += "::VARCHAR"
        columns.append(duckdb.SQLExpression(value).alias(name))
    if suffix == ".xlsx":
        rows = len(relation.limit(EXCEL_ROWS))
        if rows >= EXCEL_ROWS or len(columns) > EXCEL_COLUMNS:
            raise GregasError(
                f"an Excel sheet holds {EXCEL_ROWS - 1:,} rows under its header and"
                f" {EXCEL_COLUMNS:,} columns, and this result has more: narrow the query, or"
                " export to .csv or .parquet"
            )
    return relation.select(*columns).to_arrow_reader(BATCH_ROWS)


def _write_parquet(batches: pa.RecordBatchReader, path: Path) -> int:
    rows = 0
    with pq.ParquetWriter(path, batches.schema, compression="zstd") as writer:
        for batch in batches:
            writer.write_batch(batch)
            rows += batch.num_rows
    return rows


def _write_csv(batches: pa.RecordBatchReader, path: Path, decimal_comma: bool) -> int:
    style: dict[str, Any] = {
        "separator": ";" if decimal_comma else ",",
        "decimal_comma": decimal_comma,
        "include_header": False,
        "datetime_format": "%Y-%m-%d %H:%M:%S%.f",
    }
    rows = 0
    with path.open("wb") as file:
        header = pl.DataFrame([batches.schema.names], orient="row")
        as_text(header).write_csv(file, include_bom=decimal_comma, **style)
        for batch in batches:
            frame = pl.DataFrame(batch.rename_columns(header.columns))
            as_text(frame).write_csv(file, **style)
            rows += batch.num_rows
    return rows


def _write_xlsx(batches: pa.RecordBatchReader, path: Path) -> int:
    row = 0
    with xlsxwriter.Workbook(path, {"constant_memory": True, "tmpdir": path.parent}) as book:
        book.use_zip64()
        sheet = book.add_worksheet("gregas")
        bold = book.add_format({"bold": True})
        formats = {
            dt.date: book.add_format({"num_format": "yyyy-mm-dd"}),
            dt.datetime: book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"}),
        }
        for column, field in enumerate(batches.schema):
            sheet.write_string(0, column, field.name, bold)
            width = 20 if pa.types.is_timestamp(field.type) else 12
            sheet.set_column(column, column, min(40, max(width, len(field.name) + 4)))
        for batch in batches:
            for values in zip(*(column.to_pylist() for column in batch.columns), strict=True):
                row += 1
                for column, value in enumerate(values):
                    if value is not None:
                        write_cell(sheet, row, column, value, formats.get(type(value)))
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, row, len(batches.schema) - 1)
    return row
